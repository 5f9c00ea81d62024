"""Finished labels: their packed form, their queries and their file."""
