"""Labels for graphs of any size, from an order of the vertices by importance."""
