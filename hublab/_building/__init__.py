"""The public calls that make labels. They check options, then run construction and improvement."""
