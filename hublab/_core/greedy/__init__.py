"""Kernels of the paper's greedy and of the local search, which work on the table of all distances."""
