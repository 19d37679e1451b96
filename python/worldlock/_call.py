"""One request to the command. src/cli/python.ts is the other end."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import warnings
from typing import Any, Mapping

from ._bundle import CANNOT_START, command


class Error(Exception):
    """A failure. `code` names its kind, as in the command's JSON, and `hint` is the next step."""

    __module__ = "worldlock"

    def __init__(self, code: str, message: str, hint: str) -> None:
        super().__init__(code, message, hint)
        self.code = code
        self.message = message
        self.hint = hint

    def __str__(self) -> str:
        return f"{self.message}\nhint: {self.hint}"


def _warn(message: str) -> None:
    """Warns at the line that called this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def _is_on_terminal() -> bool:
    try:
        return sys.stderr.isatty() and sys.stderr.fileno() == 2
    except (AttributeError, OSError, ValueError):
        return False


class Call:
    """The command, at work on a request. It ends when it is told to, or when no process has its input open any more."""

    def __init__(self, operation: str, options: Mapping[str, object], variables: Mapping[str, str]) -> None:
        given = {name: value for name, value in options.items() if value is not None}
        words = [*command(), "__python", operation, json.dumps(given, default=os.fspath)]
        self._owner = os.getpid()
        try:
            # In a session of its own, it outlasts the Ctrl-C that stops a notebook's cell.
            self._process = subprocess.Popen(
                words,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=None if _is_on_terminal() else subprocess.STDOUT,
                env=variables,
                start_new_session=True,
            )
        except OSError as cause:
            raise Error("command-failed", f"cannot start {words[0]}: {cause.strerror}", CANNOT_START) from cause
        assert self._process.stdin and self._process.stdout
        self._input = self._process.stdin
        # Only the output is buffered, as a buffer's lock may be held when another thread forks.
        self._output = open(self._process.stdout.fileno(), "rb", closefd=False)  # noqa: SIM115

    def _next_answer(self) -> dict[str, Any] | None:
        """Passes on notes and warnings until there is a result or an error. None at the end."""
        for line in self._output:
            text, mark, data = line.decode(errors="replace").partition("\x1e")
            if text and sys.stderr:
                sys.stderr.write(text)
            answer: dict[str, Any] = json.loads(data) if mark else {}
            if "warning" in answer:
                _warn(answer["warning"])
            elif answer:
                return answer
        return None

    def result(self) -> dict[str, Any]:
        """Waits for the result. After a failure or a Ctrl-C, the command has ended at a safe point."""
        try:
            answer = self._next_answer()
            if answer is None:
                why = f"worldlock ended with code {self._process.wait()}, and no answer"
                raise Error("internal", why, "see its output above; a limit on memory may have stopped it")
            if "error" in answer:
                raise Error(answer["error"]["code"], answer["error"]["message"], answer["error"]["hint"])
        except BaseException:
            self.end()
            raise
        result: dict[str, Any] = answer["result"]
        return result

    def end(self) -> None:
        """Ends the command, and waits for that. In a forked child, this only lets go of it."""
        if self._input.closed:
            return
        is_owner = self._owner == os.getpid()
        with contextlib.suppress(OSError), self._input:
            if is_owner and self._process.poll() is None:
                self._input.write(b"\n")
        try:
            while is_owner and self._next_answer():
                pass
        finally:
            self._forget(None if is_owner else 0)

    def leave(self) -> None:
        """Lets go of the command, which goes on for as long as a forked child has not."""
        if not self._input.closed:
            self._input.close()
            self._forget(0.5 if self._owner == os.getpid() else 0)

    def _forget(self, patience: float | None) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        # That it may go on is meant, and no cause for a ResourceWarning.
        self._process.returncode = self._process.returncode or 0
        if self._process.stdout:
            self._process.stdout.close()
