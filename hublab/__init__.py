"""Exact shortest-path distances by hub labeling.

Make a `Graph`, or read one with `read_graph`; `build` its labels; and ask the `Labeling` for distances. Only the
names in `__all__` are public, here and in the modules `dask`, `densest`, `generators`, `interchange` and `setcover`.
"""

from importlib import import_module
from types import ModuleType

from hublab._building.build import build
from hublab._building.limits import Outcome, build_within
from hublab._building.pareto import pareto
from hublab._errors import (
    FormatError,
    GraphError,
    HublabError,
    MissingExtra,
    OptionError,
    TooLarge,
    UnknownNode,
    VerificationError,
)
from hublab._formats.read import read_graph
from hublab._graph.graph import Graph
from hublab._labeling.embedding import get_include
from hublab._labeling.labeling import Labeling, load
from hublab._labeling.targets import Targets
from hublab._places.places import Places
from hublab._proof.certificate import Certificate
from hublab._proof.report import Report

__version__ = "1.2.0"

__all__ = [
    "Certificate",
    "FormatError",
    "Graph",
    "GraphError",
    "HublabError",
    "Labeling",
    "MissingExtra",
    "OptionError",
    "Outcome",
    "Places",
    "Report",
    "Targets",
    "TooLarge",
    "UnknownNode",
    "VerificationError",
    "build",
    "build_within",
    "get_include",
    "load",
    "pareto",
    "read_graph",
]

_MODULES = ("dask", "densest", "generators", "interchange", "setcover")


def __getattr__(name: str) -> ModuleType:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
