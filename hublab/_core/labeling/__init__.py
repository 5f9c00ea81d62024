"""Kernels that pack finished labels and query them."""
