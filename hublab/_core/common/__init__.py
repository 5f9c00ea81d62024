"""What all kernels share: types, heaps, bit sets, random numbers and the control of workers."""
