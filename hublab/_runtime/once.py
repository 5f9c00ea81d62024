"""Work a value out on first use: once, however many threads ask, and also in a child of `fork`."""

import os
import threading
from collections.abc import Callable, Hashable
from typing import Any, Generic, Self, TypeVar, overload

T = TypeVar("T")

# A lock for each value that is being worked out, by the identity of its table of results and its key there.
_locks: dict[tuple[int, Hashable], threading.Lock] = {}

if hasattr(os, "register_at_fork"):
    # The threads that hold these do not exist in the child, which therefore starts their work again.
    os.register_at_fork(after_in_child=_locks.clear)


def computed_once(results: dict[Any, T], key: Hashable, compute: Callable[[], T]) -> T:
    """`results[key]`, which `compute` makes if it is absent. After an error the next caller tries again."""
    if key not in results:
        with _locks.setdefault((id(results), key), threading.Lock()):
            if key not in results:
                results[key] = compute()
        _locks.pop((id(results), key), None)
    return results[key]


def on_first_call(compute: Callable[[], T]) -> Callable[[], T]:
    """A function that always returns what `compute` returned the first time."""
    results: dict[None, T] = {}
    return lambda: computed_once(results, None, compute)


class once(Generic[T]):
    """A property that is worked out on first use, and is then a plain attribute.

    `functools.cached_property` will not do: it has one lock for all instances up to Python 3.11, and none after.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...

    @overload
    def __get__(self, instance: object, owner: type) -> T: ...

    def __get__(self, instance: object, owner: type) -> Self | T:
        if instance is None:
            return self
        return computed_once(vars(instance), self._compute.__name__, lambda: self._compute(instance))
