"""Where the wheel keeps Node and the command."""

import os
import sys

CANNOT_START = "install the wheel for this platform again, on a disk that may hold programs"


def command() -> "list[str]":
    """The words that start the command."""
    folder = os.path.join(os.path.dirname(os.path.abspath(__file__)), "bundle")
    node = "node.exe" if sys.platform == "win32" else "node"
    return [os.path.join(folder, node), os.path.join(folder, "worldlock.cjs")]
