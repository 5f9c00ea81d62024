from typing import Any

import numpy as np

from hublab._core.labeling.reader import LabelReader
from hublab._places.ends import Ends

def trip_lengths(
    forward: LabelReader, backward: LabelReader, sources: Ends, targets: Ends, out: np.ndarray
) -> None: ...
def outline_trip(forward: LabelReader, backward: LabelReader, source: Ends, target: Ends) -> tuple[Any, ...] | None: ...
