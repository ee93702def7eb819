"""4D-Var: the eddies that best fit twenty days of noisy sea level along a satellite's tracks."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize

import qgyre

CELLS, ITERATIONS = 64, 60
DAYS, NOISE, EDDY_HEIGHT, EDDY_SIZE = 20, 0.02, 0.15, 45e3  # the last three in m
SEA_LEVEL = 1e-4 / 9.81  # f0/g, which turns ψ into sea level

model = qgyre.Model(
    {
        "basin": {"lx": 1e6, "ly": 1e6, "nx": CELLS, "ny": CELLS, "f0": 1e-4, "beta": 2e-11},
        "stratification": {"thickness": [800], "abyss": 0.02},
        "friction": {"biharmonic": 2e10},
        "time": {"step": "2 hours"},
    }
)
x, y = np.meshgrid(model.x / 1e6, model.y / 1e6)
random = np.random.default_rng(1)

# What we expect of the eddies: white noise, smoothed, and taken to zero at the walls.
width = EDDY_SIZE / model.x[1]
size = EDDY_HEIGHT / SEA_LEVEL * 2 * np.sqrt(np.pi) * width
size *= np.tanh(10 * x * (1 - x)) * np.tanh(10 * y * (1 - y))


def smooth(field: np.ndarray) -> np.ndarray:
    """Return a Gaussian mean, which is its own adjoint."""
    return gaussian_filter(field.reshape(x.shape), width, mode="constant")


def run(noise: np.ndarray) -> qgyre.Trajectory:
    model.psi = size * smooth(noise)
    return model.linearise(f"{DAYS} days", every="1 day")


# Each day the satellite crosses the basin twice, once northward and once southward.
tracks = np.zeros((DAYS, *model.shape), dtype=bool)
for day, slope in np.ndindex(DAYS, 2):
    crossing = (0.382 * day + 0.5 * slope) % 1 + (0.8 * slope - 0.4) * (y - 0.5)
    tracks[day, 0] |= np.abs(x - crossing) < 0.5 / CELLS
truth = SEA_LEVEL * run(random.normal(size=x.shape)).psi
observed = truth + random.normal(0, NOISE, truth.shape)
errors = []


def cost_and_gradient(noise: np.ndarray) -> tuple[float, np.ndarray]:
    path = run(noise)
    errors.append(np.std(SEA_LEVEL * path.psi - truth))
    misfit = tracks * (SEA_LEVEL * path.psi - observed) / NOISE
    by_psi = path.adjoint(misfit * SEA_LEVEL / NOISE)["psi"][0]
    return (np.sum(misfit**2) + noise @ noise) / 2, smooth(size * by_psi).ravel() + noise


options = {"maxiter": ITERATIONS}
best = minimize(cost_and_gradient, np.zeros(x.size), jac=True, method="L-BFGS-B", options=options)
analysis = SEA_LEVEL * run(best.x).psi
print(f"The error fell from {100 * errors[0]:.1f} cm to {100 * np.std(analysis - truth):.1f} cm.")

figure, panels = plt.subplots(1, 3, figsize=(12, 3.9), layout="constrained", sharey=True)
day = DAYS // 2
seen = np.ma.array(observed, mask=~tracks)[day - 3 : day + 2].mean(axis=0)
maps = {
    f"Truth on day {day}": truth[day - 1],
    "Five days' tracks": seen,
    "4D-Var": analysis[day - 1],
}
for panel, (title, height) in zip(panels, maps.items(), strict=True):
    shading = panel.pcolormesh(1e3 * x, 1e3 * y, height[0], cmap="RdBu_r", vmin=-0.4, vmax=0.4)
    panel.set(title=title, xlabel="x (km)", aspect=1)
panels[0].set_ylabel("y (km)")
figure.colorbar(shading, label="sea level (m)", extend="both")
figure.savefig("altimetry.png")
