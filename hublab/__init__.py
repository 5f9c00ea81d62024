"""Exact shortest-path distances by hub labeling."""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

_HOMES = {
    "FormatError": "_errors",
    "GraphError": "_errors",
    "HublabError": "_errors",
    "TooLarge": "_errors",
    "UnknownNode": "_errors",
    "Graph": "_graph.graph",
    "read_graph": "_formats.read",
    "build": "_building.build",
    "Labeling": "_labeling.labeling",
    "Targets": "_labeling.targets",
    "load": "_labeling.labeling",
    "get_include": "_labeling.embedding",
    "Certificate": "_proof.certificate",
    "Report": "_proof.report",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(import_module(f"hublab.{_HOMES[name]}"), name)
