"""Where C, C++ and Cython programs find hublab.h."""

from pathlib import Path


def get_include() -> str:
    """Find the C header with which other programs query a `.hub` file.

    Returns
    -------
    str
        The folder that holds `hublab.h`, for a compiler's include path.

    Examples
    --------
    >>> import os, hublab
    >>> "hublab.h" in os.listdir(hublab.get_include())
    True
    """
    return str(Path(__file__).resolve().parent.parent / "include")
