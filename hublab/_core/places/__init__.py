"""The shapes of roads, and the search for the nearest spot on one."""
