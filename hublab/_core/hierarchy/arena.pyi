from collections.abc import Callable
from typing import final

import numpy as np

@final
class Arena:
    def __init__(self, new_block: Callable[[int], np.ndarray]) -> None: ...
    def reuse(self) -> None: ...
