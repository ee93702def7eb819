"""A quasigeostrophic ocean model that conserves mass on any coastline.

`Model` steps an ocean in memory. `run` does what the command `qgyre run` does, and `open` gives a
run's files as xarray Datasets. Units are SI, and arrays are indexed `[z, y, x]`.

    model = qgyre.Model("demo")
    model.advance("90 days")
    model.to_dataset().psi.isel(z=0).plot()
"""

import importlib
from types import ModuleType

from ._errors import (
    BlowUpError,
    ConvergenceError,
    Error,
    InputError,
    InputKeyError,
    InputTypeError,
    QgyreWarning,
    RunError,
)
from ._hook import State
from ._model import Model, Tracers
from ._qgyre import __version__, examples
from ._run import MassCheck, Run, open, run
from ._steady import eigenmodes, steady_state
from ._trajectory import Trajectory

__all__ = [
    "BlowUpError",
    "ConvergenceError",
    "Error",
    "InputError",
    "InputKeyError",
    "InputTypeError",
    "MassCheck",
    "Model",
    "QgyreWarning",
    "Run",
    "RunError",
    "State",
    "Tracers",
    "Trajectory",
    "__version__",
    "eigenmodes",
    "examples",
    "open",
    "run",
    "steady_state",
]


def __getattr__(name: str) -> ModuleType:
    """Import the bridges to JAX and PyTorch when they are first used, since both are optional."""
    if name in ("jax", "torch"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
