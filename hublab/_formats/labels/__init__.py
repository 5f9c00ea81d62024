"""Labels for and from other programs."""
