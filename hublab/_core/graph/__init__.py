"""Kernels on plain graphs: sorting arcs, numbering vertices and shortest paths."""
