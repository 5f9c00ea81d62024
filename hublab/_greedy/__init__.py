"""The paper's greedy and the local search after it: the smallest labels, from a table of all distances."""
