"""Name an option in a message as its user would write it: as an argument in Python, or as a flag of a command."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Option(NamedTuple):
    name: str  # as Python has it
    value: object = ...  # left out where the message names only the option


def _as_argument(option: Option) -> str:
    return f"{option.name}=" if option.value is ... else f"{option.name}={option.value!r}"


_wording: ContextVar[Callable[[Option], str]] = ContextVar("wording", default=_as_argument)


def option(name: str, value: object = ...) -> str:
    return _wording.get()(Option(name, value))


@contextmanager
def options_worded_by(wording: Callable[[Option], str]) -> Iterator[None]:
    """For a front end other than Python's. It holds on this thread only."""
    token = _wording.set(wording)
    try:
        yield
    finally:
        _wording.reset(token)
