import numpy as np

from hublab._places.roads import RoadLayout

def group_roads(layout: RoadLayout) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
