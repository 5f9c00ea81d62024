from hublab._core.common.control import Control
from hublab._core.hierarchy.label_list import LabelList
from hublab._proof.oracle import DistanceOracle

def label_arcs(oracle: DistanceOracle, side: int, arc_labels: LabelList, control: Control) -> None: ...
