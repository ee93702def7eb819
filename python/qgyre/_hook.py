"""A user's function as a term of the equation."""

import weakref
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import _qgyre
from ._arguments import Array, real_array
from ._errors import InputError, InputTypeError
from ._nodes import Nodes


class State:
    """What a `Model.source` sees. Each field is a new array, indexed `[z, y, x]`."""

    __slots__ = ("__weakref__", "_field", "time")

    def __init__(self, native: _qgyre.State) -> None:
        #: The model time (s).
        self.time: float = native.time
        self._field: Callable[[str], Array] = native.field

    @property
    def psi(self) -> Array:
        """The streamfunction (m²/s)."""
        return self._field("psi")

    @property
    def q(self) -> Array:
        """The potential vorticity, with βy and topography (1/s)."""
        return self._field("q")

    @property
    def u(self) -> Array:
        """The eastward velocity (m/s)."""
        return self._field("u")

    @property
    def v(self) -> Array:
        """The northward velocity (m/s)."""
        return self._field("v")

    @property
    def zeta(self) -> Array:
        """The relative vorticity (1/s)."""
        return self._field("zeta")

    @property
    def zeta_with_slip(self) -> Array:
        """`zeta`, with the slip along each coast counted as a sheet of vorticity there (1/s).

        A drag on this also slows the flow that slips round an island, as `bottom_drag` does.
        """
        return self._field("zeta_with_slip")

    def _outlive_the_step(self) -> None:
        names = ("psi", "q", "u", "v", "zeta", "zeta_with_slip")
        fields = {name: self._field(name) for name in names}
        self._field = lambda name: fields[name].copy()


Source = Callable[[State], ArrayLike]


def require_function(source: object) -> None:
    """Raise unless this can be a source, or is `None`."""
    if source is not None and not callable(source):
        raise InputTypeError("source must be a function of the state, or None")


class Hook:
    """Wraps a user's source, so that it takes and returns what the library does."""

    def __init__(self, source: Source, nodes: Nodes) -> None:
        self.source, self.nodes, self.shape = source, nodes, nodes.shape

    def __call__(self, native: _qgyre.State) -> Array:
        state = State(native)
        survivor = weakref.ref(state)
        try:
            returned = self.source(state)
        finally:
            # Fields are made on demand, unless the user or a traceback has kept the state.
            del state
            if (kept := survivor()) is not None:
                kept._outlive_the_step()
        name = "what source returns"
        return self.spread(real_array(self.nodes.arranged(returned, name), name))

    def spread(self, values: Array) -> Array:
        if values.shape == self.shape:
            return values
        pairs = zip(values.shape[::-1], self.shape[::-1], strict=False)
        # A single axis might be meant as any of the three.
        if values.ndim not in (0, 2, 3) or any(given not in (1, size) for given, size in pairs):
            raise InputError(
                f"source returned shape {values.shape}, where [z, y, x] is {self.shape}"
            )
        return np.broadcast_to(values, self.shape)
