"""Sakov and Oke's (2008) experiment, with DAPPER's LETKF on qgyre's ensemble forecasts.

States are in the experiment's own units. DAPPER records an analysis error of 0.64 on its own model.
"""

import time
import warnings

import dapper
import dapper.mods as modelling
import numpy as np
from dapper.da_methods import LETKF
from dapper.tools.localization import nd_Id_localization

import qgyre

PSI, TIME = 200.0, 50_000.0  # the units, in m²/s and s
CYCLE, LENGTH, BURN_IN = 5.0, 1500, 250
SAMPLES, SEED = 400, 3000
# The nodes that share a local analysis. DAPPER's 2 by 2 costs more, and does little better.
BATCH = (4, 4)
OBSERVATIONS, VARIANCE = 300, 4.0

GYRE = {
    "basin": {"lx": 1e6, "ly": 1e6, "nx": 128, "ny": 128, "f0": 1e-4, "beta": 2e-11},
    "stratification": {"thickness": [1000], "abyss": 6.25e-3},
    "wind": {"tau_x": "-0.004 * cos(2 * pi * y / ly)"},
    "friction": {"biharmonic": 4e7},
    "mass": {"constraint": "none"},
}


def climatology(model: qgyre.Model, count: int) -> np.ndarray:
    """Return states of a free run, 50 units of time apart."""
    model.advance(3500 * TIME)
    states = []
    for _ in range(count):
        model.advance(50 * TIME)
        states.append(model.psi.ravel() / PSI)
    return np.array(states)


def observer(cycle: int, shape: tuple[int, ...]) -> modelling.Operator:
    """Observe evenly spaced nodes, which make tracks, from a random first one."""
    size = int(np.prod(shape))
    nodes = modelling.linspace_int(size, OBSERVATIONS)
    nodes += np.random.default_rng(cycle).integers(nodes[1] - nodes[0])
    return modelling.Operator(
        M=OBSERVATIONS,
        model=lambda states: states[..., nodes],
        noise=modelling.GaussRV(C=VARIANCE * np.eye(OBSERVATIONS)),
        localizer=nd_Id_localization(shape, BATCH, nodes, periodic=False),
    )


def main() -> None:
    warnings.filterwarnings("ignore", "the grid does not resolve", qgyre.QgyreWarning)
    model = qgyre.Model(GYRE, threads=1)
    sample = climatology(model, SAMPLES)
    costs = []

    def step(states: np.ndarray, _time: float, length: float) -> np.ndarray:
        members = PSI * states.reshape(-1, *model.shape)
        start = time.process_time()
        members = model.forecast(members, length * TIME)
        costs.append((time.process_time() - start) / len(members))
        return members.reshape(states.shape) / PSI

    size, draws = sample.shape[1], np.random.default_rng(SEED)
    experiment = modelling.HiddenMarkovModel(
        {"M": size, "model": step, "noise": 0},
        {"time_dependent": lambda cycle: observer(cycle, model.shape[1:])},
        modelling.Chronology(dt=CYCLE, dko=1, T=LENGTH, BurnIn=BURN_IN),
        modelling.RV(
            M=size, func=lambda count: sample[draws.choice(SAMPLES, count, replace=False)]
        ),
    )
    dapper.set_seed(SEED)
    truth, observations = experiment.simulate()
    method = LETKF(N=25, infl=1.04, loc_rad=10)
    method.assimilate(experiment, truth, observations, liveplots=False)
    method.stats.average_in_time()
    print(f"Analysis error: {method.avrgs.err.rms.a.val:.3f}")
    print(f"Forecast of one member for one cycle: {1e3 * np.median(costs):.2f} ms")


if __name__ == "__main__":
    main()
