"""The public functions."""

from __future__ import annotations

import atexit
import os
import sys
from pathlib import Path
from types import TracebackType
from typing import Any, Mapping, Union

from . import _environ
from ._call import Call, Error

__all__ = ["Error", "Worlds", "activate", "apply", "plan", "status"]

StrPath = Union[str, "os.PathLike[str]"]

_active: list[Worlds] = []


def _ask(operation: str, options: Mapping[str, object], variables: Mapping[str, str] | None = None) -> dict[str, Any]:
    call = Call(operation, options, _environ.beneath() if variables is None else variables)
    result = call.result()
    call.end()
    return result


class Worlds:
    """The worlds that this process holds. `activate` gives it, and it works in a `with` block."""

    __module__ = "worldlock"

    fingerprint: str
    """The same on every machine that runs the same worlds."""
    customisation: str | None
    """A digest of the local edits that change results, or None."""
    variables: dict[str, str]
    """What has been set in `os.environ`."""

    def __init__(self, lease: Call, answer: Mapping[str, Any], place: Mapping[str, object], base: dict[str, str]):
        self.fingerprint = answer["fingerprint"]
        self.customisation = answer["customisation"]
        self.variables = {name: value for name, value in answer["variables"].items() if value is not None}
        self._lease = lease
        self._claims: list[str] = answer["claims"]
        self._place = place
        self._base = base
        self._owner = os.getpid()
        self._is_block = False
        self._paths: dict[str, Path] = {}

    def locate(self, name: StrPath) -> Path:
        """The installed path of a package, of `<package>/<file>`, or of one of the engine's own addresses."""
        text = os.fspath(name)
        if text not in self._paths:
            self._paths[text] = Path(_ask("locate", {**self._place, "name": text}, self._base)["path"])
        return self._paths[text]

    def record(self, path: StrPath) -> Path:
        """Writes a record of these worlds, with any edits that were never committed, and gives its path.

        `activate(at=path)` and `worldlock run --at path` then have them again, on any machine with the repository.
        """
        options = {
            "file": os.path.abspath(path),
            "fingerprint": self.fingerprint,
            "command": [sys.executable, *sys.argv],
        }
        return Path(_ask("record", {**self._place, **options}, self._base)["file"])

    def close(self) -> None:
        """Ends the lease, and restores `os.environ`. In a forked worker, the parent's lease stays."""
        with _environ.lock:
            if self not in _active:
                return
            _active.remove(self)
            _environ.lift(self)
            is_shared = any(other._lease is self._lease for other in _active)
        if not is_shared:
            self._lease.end()

    def __enter__(self) -> Worlds:  # noqa: PYI034
        self._is_block = True
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def __getstate__(self) -> dict[str, object]:
        """A copy for a spawned worker can locate files. It holds no lease of its own."""
        return {**self.__dict__, "_lease": None}

    def __repr__(self) -> str:
        return f"<worldlock.Worlds {self.fingerprint[:12]}>"


def _replaceable(place: Mapping[str, object]) -> list[Worlds]:
    """This process's earlier activations of one environment, as far as no `with` block relies on their lease."""
    with _environ.lock:
        needed = [
            one._lease for one in _active if one._is_block or one._place != place or "WORLDLOCK_AT" in one.variables
        ]
        return [one for one in _active if one._owner == os.getpid() and one._lease not in needed]


def activate(
    env: StrPath | None = None,
    *,
    apply: bool = False,
    strict: bool = False,
    at: StrPath | None = None,
    prefix: StrPath | None = None,
    engine: str | None = None,
    allow_drift: bool = False,
) -> Worlds:
    """Does for this process what `worldlock run` does for a job.

    It checks the machine against the lock, sets `os.environ`, and holds a lease so that nothing changes the worlds. The
    lease lasts until the `with` block ends, or else until this process and the workers that it forks have ended.

    Args:
        env: An environment's name or path. Default: `WORLDLOCK_ENV`, else the only one.
        apply: First makes the machine match, as `worldlock apply --locked` does. If the lock has changed since an
            earlier call outside a `with` block, as in a notebook, this call takes that one's place.
        strict: Counts customisations as drift.
        at: An earlier state: its fingerprint, a git revision or a record. It is installed in a place of its own.
        prefix: The folder below which the engines' roots are. Default: `WORLDLOCK_PREFIX`.
        engine: The entry that gets a variable which several need.
        allow_drift: Goes on, with a warning, although the machine does not match the lock, as after editing a robot.

    Raises:
        Error: When the machine does not match the lock, among other things.
    """
    place = {"env": env, "prefix": prefix, "cwd": os.getcwd()}
    base = _environ.beneath()
    earlier = _replaceable(place) if apply and at is None else []
    options: dict[str, object] = {"at": at, "apply": apply, "strict": strict, "engine": engine}
    options.update(allowDrift=allow_drift, pid=os.getpid())
    job = {"command": [sys.executable or "python", *sys.argv[:1]], "ownClaims": [n for e in earlier for n in e._claims]}
    # The client's version is looked up where this process would import it from.
    lease = Call("activate", {**place, **options, **job}, {**base, "PYTHONPATH": os.pathsep.join(map(str, sys.path))})
    answer = lease.result()
    if answer["variables"]["WORLDLOCK_AT"]:
        base["WORLDLOCK_AT"] = answer["variables"]["WORLDLOCK_AT"]
    worlds = Worlds(lease, answer, place, base)
    with _environ.lock:
        same = [
            one
            for one in _active
            if (one._owner, one._place, one.variables) == (worlds._owner, place, worlds.variables)
        ]
        if same:
            worlds._lease, worlds._claims = same[0]._lease, same[0]._claims
        _active.append(worlds)
        _environ.lay(worlds, answer["variables"])
    if same:
        lease.end()
    for one in earlier:
        if one.variables != worlds.variables:
            one.close()
    return worlds


@atexit.register
def _leave() -> None:
    for worlds in _active:
        worlds._lease.leave()


def status(
    env: StrPath | None = None, *, deep: bool = False, strict: bool = False, prefix: StrPath | None = None
) -> dict[str, Any]:
    """Compares this machine with the lock, and gives what `worldlock status --json` prints. Drift is no error."""
    return _ask("status", {"env": env, "deep": deep, "strict": strict, "prefix": prefix})


def plan(
    env: StrPath | None = None, *, locked: bool = False, strict: bool = False, prefix: StrPath | None = None
) -> dict[str, Any]:
    """What `apply` would do, as `worldlock plan --json` prints it. It changes nothing."""
    return _ask("plan", {"env": env, "locked": locked, "strict": strict, "prefix": prefix})


def apply(
    env: StrPath | None = None,
    *,
    locked: bool = False,
    strict: bool = False,
    offline: bool = False,
    wait: bool | int = False,
    prefix: StrPath | None = None,
) -> dict[str, Any]:
    """Makes this machine match the lock, and gives what `worldlock apply --json` prints.

    Unless `locked` is set, it locks first where that is needed. With `wait`, it waits for running jobs in place of
    refusing: for that many seconds, or with True until they end.
    """
    options = {"locked": locked, "strict": strict, "offline": offline, "wait": wait}
    return _ask("apply", {"env": env, "prefix": prefix, **options})
