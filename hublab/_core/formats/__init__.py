"""Kernels that look into map files."""
