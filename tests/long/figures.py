"""Print the validation page's figures from the long experiments' output.

Usage: figures.py pitchfork | four_gyres | saturation, then the runs' folders
"""

import sys
from pathlib import Path

import numpy as np
from netCDF4 import Dataset


def read(run: Path, file: str, name: str) -> np.ndarray:
    with Dataset(run / file) as dataset:
        return np.asarray(dataset[name][:], dtype=float)


def pitchfork(run: Path) -> str:
    """The growth of the part of psi that breaks the mirror symmetry, over the last two years."""
    psi = read(run, "fields.nc", "psi")[:, 0]
    asymmetry = (psi + psi[:, ::-1]).std(axis=(1, 2))
    return f"an asymmetry grows by {np.log(asymmetry[-1] / asymmetry[-3]) / 2:+.3f} per year"


def four_gyres(run: Path) -> str:
    """The strength of each gyre in the last mean, from south to north."""
    psi = read(run, "means.nc", "psi")[-1, 0]
    transport = (psi - psi[0, 0]) * read(run, "means.nc", "thickness")[0] / 1e6
    south, north = np.array_split(transport, 2)
    gyres = [south.min(), south.max(), north.min(), north.max()]
    return "gyres of " + ", ".join(f"{strength:+.0f}" for strength in gyres) + " Sv"


def saturation(run: Path) -> str:
    """Means over the last third of the run, and the transport in the third before it."""

    def thirds(name: str) -> list[np.ndarray]:
        series = read(run, "diagnostics.nc", name)
        return [part.mean(axis=0) for part in np.array_split(series, 3)]

    _, earlier, transport = thirds("channel_transport")
    wind = thirds("momentum_wind")[2].sum()
    on_bottom = -thirds("momentum_form_below")[2][-1]
    return (
        f"{transport.sum():.0f} Sv, after {earlier.sum():.0f}; by level {transport.round()}; "
        f"kinetic energy {thirds('kinetic_energy')[2].sum():.2e} J; "
        f"the bottom's form stress takes {on_bottom / wind:.0%} of the wind's"
    )


if __name__ == "__main__":
    experiments = {"pitchfork": pitchfork, "four_gyres": four_gyres, "saturation": saturation}
    for folder in sys.argv[2:]:
        print(f"{folder}: {experiments[sys.argv[1]](Path(folder))}")
