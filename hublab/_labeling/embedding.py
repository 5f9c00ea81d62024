"""Where C, C++ and Cython programs find hublab.h."""

from pathlib import Path


def get_include() -> str:
    """The folder that holds `hublab.h`."""
    return str(Path(__file__).resolve().parent.parent / "include")
