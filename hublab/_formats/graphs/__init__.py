"""A reader for each format of graph file. It turns rows of cells into an `ArcList`."""
