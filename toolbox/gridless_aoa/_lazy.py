"""Values that are computed when they are first read."""

from __future__ import annotations

import dataclasses
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

Kind = TypeVar("Kind")

if TYPE_CHECKING:
    from functools import cached_property as cached
else:

    class cached:
        """`functools.cached_property`, without the slow lock that it has before Python 3.12."""

        def __init__(self, function: Callable[[Any], Any]) -> None:
            self.func, self.__doc__ = function, function.__doc__

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            value = instance.__dict__[self.func.__name__] = self.func(instance)
            return value


__all__ = ["cached", "deferrable", "deferred"]


def deferrable(kind: type[Kind]) -> type[Kind]:
    """Let `deferred` make instances of this dataclass."""
    for field in dataclasses.fields(kind):  # type: ignore[arg-type]
        setattr(kind, field.name, _Field(field.name, field.default))
    kind.__getstate__ = _finished  # type: ignore[method-assign, assignment]
    return kind


def deferred(kind: type[Kind], known: dict[str, Any], finish: Callable[[], Kind]) -> Kind:
    """Return an instance with the ``known`` fields. The first use of another calls ``finish``."""
    instance = object.__new__(kind)
    vars(instance).update(known, _pending=(finish, threading.Lock()))
    return instance


def _finished(instance: object) -> dict[str, Any]:
    values = vars(instance)
    if (pending := values.get("_pending")) is not None:
        with pending[1]:
            if "_pending" in values:
                values.update(vars(pending[0]()) | values)
                del values["_pending"]
    return values


@dataclasses.dataclass(frozen=True)
class _Field:
    """Python asks this only for a field that the instance lacks."""

    name: str
    default: Any

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        value = (
            self.default if instance is None else _finished(instance).get(self.name, self.default)
        )
        if value is dataclasses.MISSING:
            raise AttributeError(self.name)
        return value
