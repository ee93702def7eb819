"""A quasigeostrophic ocean model that conserves mass on any coastline.

`Model` steps an ocean in memory. `run` does what the command `qgyre run` does, and `open` gives a
run's files as xarray Datasets. Units are SI, and arrays are indexed `[z, y, x]`.

    model = qgyre.Model("demo")
    model.advance("90 days")
    model.to_dataset().psi.isel(z=0).plot()
"""

from ._errors import (
    BlowUpError,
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

__all__ = [
    "BlowUpError",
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
    "__version__",
    "examples",
    "open",
    "run",
]
