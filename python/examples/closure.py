"""A training set for a closure: coarsened flows with their subgrid forcing, and a first fit."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import qgyre

# One of the grids is too coarse on purpose.
warnings.filterwarnings("ignore", "the grid does not resolve")

CELLS, SPIN_UP, SAMPLES = 48, "2 years", 36
ocean = {
    "basin": {"lx": 1920e3, "ly": 1920e3, "nx": 3 * CELLS, "ny": 3 * CELLS},
    "stratification": {"thickness": [500, 3500], "reduced_gravity": [0.03]},
    "friction.biharmonic": 2e10,
}
fine = qgyre.Model("demo", ocean)
fine.advance(SPIN_UP)
coarse = fine.replace({"basin": {"nx": CELLS, "ny": CELLS}})

# The subgrid forcing is what the coarse model's tendency lacks, given the coarsened flow.
samples = []
for _ in range(SAMPLES):
    fine.advance("10 days")
    coarse.psi = coarse.coarsen(fine.psi)
    sample = coarse.to_dataset().assign_coords(time=fine.time / 86_400)
    forcing = coarse.coarsen(fine.tendency()) - coarse.tendency()
    samples.append(sample.assign(forcing=(sample.psi.dims, forcing, {"units": "s-2"})))
training_set = xr.concat(samples, "time")
training_set.to_netcdf("training_set.nc")


def leith(zeta: np.ndarray) -> np.ndarray:
    """Return ∇²(ν ζ) for Leith's viscosity ν = Δ³ |∇ζ|, which lacks only its coefficient."""
    dx = coarse.x[1]
    stress = dx**3 * np.hypot(*np.gradient(zeta, dx, axis=(-2, -1))) * zeta
    source = np.zeros_like(zeta)
    source[..., 1:-1, 1:-1] = np.diff(stress, 2, axis=-2)[..., 1:-1] / dx**2
    source[..., 1:-1, 1:-1] += np.diff(stress, 2, axis=-1)[..., 1:-1, :] / dx**2
    return source


# Choose that coefficient to remove enstrophy, ζ²/2, at the same mean rate as the subgrid forcing.
# A neural network would be trained here instead.
zeta, target = training_set.zeta.values, training_set.forcing.values
shape = leith(zeta)
coefficient = (zeta * target).sum() / (zeta * shape).sum()
correlation = np.corrcoef(shape.ravel(), target.ravel())[0, 1]
print(f"Leith's coefficient is {coefficient:.3f}, and its correlation {correlation:.2f}.")

coarse.source = lambda state: coefficient * leith(state.zeta)
closed = qgyre.run(coarse, "closed", {"time.duration": SPIN_UP}, overwrite=True, progress=False)
last = closed.diagnostics.isel(time=-1)
print(f"In a coarse run it took {-float(last.hook_work / last.wind_work):.0%} of the wind's work.")

training_set["fitted"] = training_set.forcing.copy(data=coefficient * shape)
top = training_set.isel(time=-1, z=0)
figure, panels = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
limit = 0.5 * float(abs(top.forcing).max())
top.zeta.plot(ax=panels[0])
top.forcing.plot(ax=panels[1], vmax=limit)
top.fitted.plot(ax=panels[2], vmax=limit)
for panel, title in zip(panels, ("Vorticity", "Subgrid forcing", "Leith's viscosity"), strict=True):
    panel.set(title=title, aspect="equal")
figure.savefig("closure.png")
