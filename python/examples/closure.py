"""Leith's eddy viscosity as a hook, which damps the noise of a coarse grid."""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import qgyre

# The grid is too coarse on purpose.
warnings.filterwarnings("ignore", "the grid does not resolve")

CELLS, DURATION = 96, "2 years"
plain = qgyre.Model("demo", {"basin": {"nx": CELLS, "ny": CELLS}, "friction.biharmonic": 1e9})
dx = plain.x[1]


def leith(state: qgyre.State) -> np.ndarray:
    """Return ∇²(ν ζ), with ν = (1.5 Δ / π)³ |∇ζ|."""
    zeta = state.zeta
    viscosity = (1.5 * dx / np.pi) ** 3 * np.hypot(*np.gradient(zeta, dx, axis=(1, 2)))
    stress = viscosity * zeta
    source = np.zeros_like(zeta)
    source[:, 1:-1, :] += np.diff(stress, 2, axis=1) / dx**2
    source[:, :, 1:-1] += np.diff(stress, 2, axis=2) / dx**2
    return source


closed = plain.copy()
closed.source = leith

figure, panels = plt.subplots(1, 2, figsize=(8, 4.5), layout="constrained")
for model, panel, title in zip((plain, closed), panels, ("No closure", "Leith"), strict=True):
    model.advance(DURATION)
    model.to_dataset().zeta.isel(z=0).plot(ax=panel, vmax=2e-5)
    panel.set(title=title, xlim=(0, model.x[-1] / 2))
figure.savefig("closure.png")
share = -closed.budget["hook_work"] / closed.budget["wind_work"]
print(f"The closure took {share:.0%} of the wind's work.")
