"""OpenStreetMap: `ways` collects the ways, `profiles` says how each is travelled, `arcs` cuts them up, and
`restrictions` finds the forbidden turns.
"""
