"""Low-load set cover. A `System`, explicit or behind an oracle, runs the greedy under a cost scheme."""
