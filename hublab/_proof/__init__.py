"""Proofs that no labeling can be smaller, and the reports that show them."""
