"""Lock simulator worlds, and make any machine match the lock byte for byte.

    import worldlock

    with worldlock.activate(apply=True) as worlds:
        scene = worlds.locate("unitree_go2/scene.xml")
        print(worlds.fingerprint)

Each function asks the `worldlock` command that comes with this package, which decides everything.
"""

# The command imports this file at every start, so nothing is loaded until it is asked for, not even `typing`.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._api import Error, Worlds, activate, apply, plan, status

    __version__: str

__all__ = ["Error", "Worlds", "activate", "apply", "plan", "status"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            from importlib.metadata import version

            return version(__name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from . import _api

        return getattr(_api, name)

    def __dir__() -> "list[str]":
        return sorted([*globals(), *__all__])
