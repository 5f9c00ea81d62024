"""Geometry: coordinates, the shapes of arcs, and the search for what lies nearest to a point."""
