"""Construction: from a graph to a first labeling."""
