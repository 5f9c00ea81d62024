"""Kernels for low-load set cover and for densest subgraphs, its min-ratio oracle."""
