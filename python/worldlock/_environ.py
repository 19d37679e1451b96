"""Lays each activation's variables over `os.environ`, and takes them off again in any order."""

from __future__ import annotations

import os
import threading
from typing import Mapping

lock = threading.RLock()
_layers: dict[object, Mapping[str, str | None]] = {}
_before: dict[str, str | None] = {}

if hasattr(os, "register_at_fork"):
    # No other thread is then halfway through a change, and the child starts with a lock that is free.
    def _renew() -> None:
        global lock
        lock = threading.RLock()

    os.register_at_fork(before=lambda: lock.acquire(), after_in_parent=lambda: lock.release(), after_in_child=_renew)


def _show(names: list[str]) -> None:
    for name in names:
        values = [layer[name] for layer in _layers.values() if name in layer]
        value = values[-1] if values else _before.pop(name)
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def lay(owner: object, variables: Mapping[str, str | None]) -> None:
    """Sets some variables, and unsets those that are None."""
    with lock:
        for name in variables:
            _before.setdefault(name, os.environ.get(name))
        _layers[owner] = variables
        _show(list(variables))


def lift(owner: object) -> None:
    """Undoes `lay`."""
    with lock:
        _show(list(_layers.pop(owner, {})))


def beneath() -> dict[str, str]:
    """The variables as they would be with no activation, so that one does not choose the roots of the next."""
    with lock:
        top = {name: value for layer in _layers.values() for name, value in layer.items()}
        ours = {name: _before[name] for name, value in top.items() if os.environ.get(name) == value}
        return {name: value for name, value in {**os.environ, **ours}.items() if value is not None}
