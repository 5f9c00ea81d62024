"""Graphs: the user's ids and weights on one side, the vertices and ticks of the kernels on the other."""
