"""Import an optional dependency, or say how to install it."""

from importlib import import_module
from typing import Any

from hublab._errors import MissingExtra

# What pip needs for an extra, where that is more than the module's own name. The command names the dependency
# itself: "hublab[extra]" would ask the package index for hublab, which is not published there.
_REQUIREMENTS = {"dask": '"dask[array,dataframe,distributed]"'}


def import_extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtra(f"this needs {package}: pip install {_REQUIREMENTS.get(extra, package)}") from error
