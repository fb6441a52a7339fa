"""Outage, rate and antenna counts for pinching-antenna systems.

The names in `__all__` are the whole public API; every submodule is internal.

>>> import pinchfig
>>> pinchfig.System(M=4, D_x=30).pde([90, 100]).value.round(3)
array([0.925, 0.954])
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pinchfig.errors import ConfigError, ResultWarning
from pinchfig.version import __version__ as __version__

__all__ = [
    "ConfigError",
    "Curve",
    "Drop",
    "Estimate",
    "ResultWarning",
    "Run",
    "System",
    "load",
    "run",
]

if TYPE_CHECKING:
    from pinchfig.result import Estimate
    from pinchfig.runs import Curve, Run, load, run
    from pinchfig.schemes.drop import Drop
    from pinchfig.system import System
else:
    _HOMES = {"Drop": "schemes.drop", "Estimate": "result", "System": "system"}

    # Loaded on first use, so that `pinchfig --help` does not wait for NumPy.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'pinchfig' has no attribute {name!r}")
        return getattr(import_module(f"pinchfig.{_HOMES.get(name, 'runs')}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
