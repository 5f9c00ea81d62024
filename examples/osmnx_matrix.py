"""Print the driving times, in minutes, between some junctions of an OSMnx street network.

    python examples/osmnx_matrix.py streets.graphml [OSM_ID ...]

Save the network with `ox.save_graphml` after `ox.add_edge_speeds` and `ox.add_edge_travel_times`. For a
graph that is still in memory, `hublab.Graph.from_networkx(G, weight="travel_time")` does the same.
"""

import sys

import pandas as pd

import hublab

graph = hublab.read_graph(sys.argv[1], weight="travel_time")
labels = hublab.build(graph)
stops = [int(osm_id) for osm_id in sys.argv[2:]] or graph.nodes[:5]
minutes = labels.matrix(stops) / 60

print(pd.DataFrame(minutes, index=stops, columns=stops).to_csv(float_format="%.2f"), end="")
