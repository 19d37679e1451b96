"""The `worldlock` command: this process becomes the bundled Node, with the same arguments."""

import os
import sys

from ._bundle import command


def _undo_locale_coercion() -> None:
    """In the C locale Python sets LC_CTYPE for itself, which a job under `run` must not inherit."""
    if not os.environ.get("LC_CTYPE", "").endswith("UTF-8"):
        return
    try:
        with open("/proc/self/environ", "rb") as file:
            given = [line[9:] for line in file.read().split(b"\0") if line.startswith(b"LC_CTYPE=")]
    except OSError:
        return
    if given:
        os.environ["LC_CTYPE"] = os.fsdecode(given[0])
    else:
        del os.environ["LC_CTYPE"]


def main() -> int:
    """Runs the command. Only on Windows, or when Node cannot be started, does it return."""
    words = [*command(), *sys.argv[1:]]
    try:
        if sys.platform == "win32":
            import signal
            import subprocess

            # The console tells Node itself. A handler is not inherited, as ignoring the signal would be.
            for number in (signal.SIGINT, signal.SIGBREAK):
                signal.signal(number, lambda *_: None)
            code = subprocess.call(words)
            return code - 2**32 if code >= 2**31 else code
        _undo_locale_coercion()
        os.execv(words[0], words)
    except OSError as cause:
        from ._bundle import CANNOT_START

        print(f"error: cannot start {words[0]}: {cause.strerror}\nhint: {CANNOT_START}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
