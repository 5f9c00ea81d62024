"""Import an optional dependency, or say how to install it."""

from importlib import import_module
from typing import Any

from hublab._errors import MissingExtra


def import_extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtra(f'this needs {package}: pip install "hublab[{extra}]"') from error
