"""Warn at the line of the user's program, however deep the call."""

import inspect
import warnings

# A context manager of ours is called through contextlib.
_NOT_THE_USERS = ("hublab.", "contextlib")


def warn(message: str) -> None:
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_NOT_THE_USERS):
        frame = frame.f_back
        level += 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)
