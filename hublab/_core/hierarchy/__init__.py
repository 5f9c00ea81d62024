"""Kernels that rank vertices and label them in that order."""
