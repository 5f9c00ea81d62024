"""Print the free-flow time between every two zones of a TNTP network, as CSV.

    python examples/tntp_skim.py Anaheim_net.tntp [ZONES]

ZONES is the file's <NUMBER OF ZONES>. It is needed only for a network whose zones may be driven through.
"""

import sys

import pandas as pd

import hublab

graph = hublab.read_graph(sys.argv[1])
zones = graph.nodes[: int(sys.argv[2])] if len(sys.argv) > 2 else graph.no_through
if not len(zones):
    sys.exit("no node lies below <FIRST THRU NODE>; give the number of zones")
times = hublab.build(graph).matrix(zones)

pairs = pd.MultiIndex.from_product([zones, zones], names=["origin", "destination"])
print(pd.Series(times.ravel(), pairs, name="time").to_csv(), end="")
