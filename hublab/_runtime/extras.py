"""Import a dependency when it is first needed, or say how to install an optional one."""

import os
import threading
from importlib import import_module
from typing import Any

import numpy.ma  # noqa: F401 (NumPy would import it within other calls, and so without the lock)

from hublab._errors import MissingExtra

# What pip needs for an extra, where that is more than the module's own name. The command names the dependency
# itself: "hublab[extra]" would ask the package index for hublab, which is not published there.
_REQUIREMENTS = {"dask": '"dask[array,dataframe,distributed]"'}

# A child of `fork` would wait for ever for a module that a thread of its parent was importing. So `fork` waits instead.
_IMPORTING = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_IMPORTING.acquire, after_in_parent=_IMPORTING.release, after_in_child=_IMPORTING.release
    )


def imported(module: str) -> Any:
    with _IMPORTING:
        return import_module(module)


def import_extra(module: str, extra: str) -> Any:
    try:
        return imported(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtra(f"this needs {package}: pip install {_REQUIREMENTS.get(extra, package)}") from error
