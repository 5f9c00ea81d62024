"""OpenStreetMap: `ways` collects the ways, `profiles` says how each is travelled, and `arcs` cuts them up."""
