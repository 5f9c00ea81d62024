from typing import final

from hublab._core.path_table import PathTable

@final
class Peeler:
    def __init__(self, table: PathTable) -> None: ...
