"""Low-load set cover. A `SetSystem`, explicit or behind an oracle, runs the greedy under a cost scheme."""
