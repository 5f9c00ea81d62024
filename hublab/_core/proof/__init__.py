"""Kernels that find and check lower bounds."""
