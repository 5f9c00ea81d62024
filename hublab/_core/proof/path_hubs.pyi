from typing import final

from hublab._graph.network import Network

@final
class PathHubs:
    def __init__(self, network: Network) -> None: ...
