"""The lists of nodes and the tables of points that a command is asked about."""
