"""Improvement: from a valid labeling to a smaller one, never a worse one."""
