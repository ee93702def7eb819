"""An ensemble Kalman filter that recovers a turbulent gyre from noisy observations of ψ."""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import qgyre

# The grid is coarse, to be quick.
warnings.filterwarnings("ignore", "the grid does not resolve")

CELLS, MEMBERS, CYCLES = 64, 20, 60
OBSERVATIONS, NOISE, RADIUS, INFLATION = 100, 400.0, 100e3, 1.04  # NOISE in m²/s, RADIUS in m

truth = qgyre.Model(
    {
        "basin": {"lx": 1e6, "ly": 1e6, "nx": CELLS, "ny": CELLS, "f0": 1e-4, "beta": 2e-11},
        "stratification": {"thickness": [1000], "abyss": 0.04},
        "wind": {"tau_x": "-0.02 * cos(2 * pi * y / ly)"},
        "friction": {"biharmonic": 1e9},
    }
)
truth.advance("5 years")
# The first guesses are the same ocean at other times.
members = np.array(
    [s.psi.values for s in truth.snapshots("90 days", f"{1825 + 90 * MEMBERS} days")]
)
truth.advance("1 year")
unaided = members.copy()
x, y = (grid.ravel() for grid in np.meshgrid(truth.x, truth.y))
random = np.random.default_rng(1)


def analysis(states: np.ndarray, places: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Update `[member, node]` by Sakov and Oke's deterministic filter, with a Gaussian taper."""
    mean = states.mean(axis=0)
    anomalies = INFLATION * (states - mean)
    taper = np.exp(-0.5 * (np.hypot(x[:, None] - x[places], y[:, None] - y[places]) / RADIUS) ** 2)
    covariance = taper * (anomalies.T @ anomalies[:, places]) / (MEMBERS - 1)
    gain = covariance @ np.linalg.inv(covariance[places] + NOISE**2 * np.eye(len(places)))
    return mean + gain @ (observed - mean[places]) + anomalies - anomalies[:, places] @ gain.T / 2


errors = []
for _ in range(CYCLES):
    members, unaided = truth.forecast(members, "3 days"), truth.forecast(unaided, "3 days")
    truth.advance("3 days")
    places = random.choice(x.size, OBSERVATIONS, replace=False)
    observed = truth.psi.ravel()[places] + random.normal(0, NOISE, OBSERVATIONS)
    members = analysis(members.reshape(MEMBERS, -1), places, observed).reshape(members.shape)
    errors.append([np.std(each.mean(axis=0) - truth.psi) for each in (members, unaided)])

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
limit = np.abs(truth.psi).max()
for panel, psi, title in (left, truth.psi, "Truth"), (middle, members.mean(axis=0), "Analysis"):
    panel.pcolormesh(truth.x / 1e3, truth.y / 1e3, psi[0], cmap="RdBu_r", vmin=-limit, vmax=limit)
    panel.set(title=title, xlabel="x (km)", ylabel="y (km)", aspect=1)
right.semilogy(3 * np.arange(1, CYCLES + 1), errors, label=["with the filter", "without"])
right.set(title="Error of the mean ψ", xlabel="day", ylabel="m²/s")
right.legend()
figure.savefig("ensemble_filter.png")
