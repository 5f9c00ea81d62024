"""Small graph files of every text format, and a plain view of a graph to compare them by."""

import io

import hublab
from hublab._graph.graph import record_of


def arcs_of(graph):
    """{(source id, target id): weight}."""
    network = record_of(graph).network
    ids = graph.nodes[network.node_of].tolist()
    forward = network.forward
    ends = zip(forward.tails().tolist(), forward.head.tolist(), strict=True)
    return {
        (ids[t], ids[h]): w / record_of(graph).scale for (t, h), w in zip(ends, forward.weight.tolist(), strict=True)
    }


def shortest(triples, both_ways=False):
    """What `arcs_of` should give for (source, target, weight) triples."""
    arcs = {}
    for source, target, weight in triples:
        for ends in [(source, target), (target, source)][: 1 + both_ways]:
            if source != target and weight < arcs.get(ends, float("inf")):
                arcs[ends] = weight
    return arcs


def read(text, **options):
    return hublab.read_graph(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def graphml(edges, keys='<key id="w" for="edge" attr.name="weight" attr.type="double"/>', default="directed"):
    return (
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n{keys}\n<graph edgedefault="{default}">\n'
        f'<node id="1"/><node id="2"/><node id="3"/>\n{edges}\n</graph>\n</graphml>\n'
    )


def edge(source, target, weight, extra=""):
    return f'<edge source="{source}" target="{target}" {extra}><data key="w">{weight}</data></edge>\n'


ONE_WAY = shortest([(1, 2, 5), (2, 3, 7)])
TWO_WAY = shortest([(1, 2, 5), (2, 3, 7)], both_ways=True)
HOPS = dict.fromkeys(TWO_WAY, 1)
TNTP_TOP = "<NUMBER OF NODES> 3\n<FIRST THRU NODE> 2\n<NUMBER OF LINKS> 2\n<END OF METADATA>\n\n"

SAMPLES = {
    "dimacs": ("c top\np sp 3 4\na 1 2 5\nc middle\na 2 3 7\n\na 1 2 9\na 3 3 1\nc end\n", ONE_WAY),
    "pace": ("c top\np tw 3 2\n1 2\n2 3\n", HOPS),
    "metis": ("% top\n4 2 1\n2 5\n% middle\n1 5 3 7\n2 7\n\n", TWO_WAY),
    "tntp": (TNTP_TOP + "~\tinit\tterm\tcap\tlength\tfftt\t;\n\t1\t2\t900\t3\t5\t;\n2 3 900 4 7;\n", ONE_WAY),
    "mtx": ("%%MatrixMarket matrix coordinate real symmetric\n% note\n3 3 2\n2 1 .5e1\n3 2 7\n", TWO_WAY),
    "snap": ("# Undirected graph: roads\n# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n", HOPS),
    "konect": ("% asym posweighted\n% 2 3 3\n1 2  5 1300000000\n2 3 7\n", ONE_WAY),
    "edgelist": ("# links\n1 2 5\n2   3\t7\n", ONE_WAY),
    "csv": ('id,From,To,Length (m),name\n8,1,2,5,"High St, north"\n9,2,3,7.0,"two\nlines"\n', ONE_WAY),
    "tsv": ("u\tv\tcost\n1\t2\t5\n2\t3\t7\n", ONE_WAY),
    "graphml": (graphml(edge(1, 2, 5) + edge(1, 2, 6) + edge(2, 3, 7)), ONE_WAY),
}


def kept(graph, name):
    """The attribute's value for each arc, by the ids of its ends."""
    record = record_of(graph)
    forward = record.network.forward
    tails, heads = (graph.nodes[record.network.node_of[ends]].tolist() for ends in (forward.tails(), forward.head))
    values = record.topology.attributes[name].at(record.arc_numbers()).tolist()
    return dict(zip(zip(tails, heads, strict=True), values, strict=True))
