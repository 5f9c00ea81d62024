from collections.abc import Callable
from typing import Any, final

import numpy as np

from hublab._core.labeling.reader import LabelReader
from hublab._places.ends import Ends

@final
class StripIndex:
    def __init__(
        self, reader: LabelReader, targets: Ends, labels: tuple[Any, Any, Any, Any], reserve: Callable[[int, int], None]
    ) -> None: ...
    def fill_rows(self, reader: LabelReader, sources: Ends, out: np.ndarray) -> None: ...
