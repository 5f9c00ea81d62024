from collections.abc import Callable
from typing import Any, Self, final

from hublab._core.labeling.anchors import Anchoring
from hublab._core.labeling.route_sums import RouteSums
from hublab._core.labeling.store import Store
from hublab._places.ends import Ends

@final
class LabelReader:
    def __new__(cls, store: Store, anchoring: Anchoring | None, sums: RouteSums | None, backward: bool) -> Self: ...
    def unpack(self, ends: Ends, reserve: Callable[[int], None]) -> tuple[Any, Any, Any, Any]: ...
