"""The steady states of the example `pitchfork`, up to their first Hopf bifurcation.

Its argument is the number of cells along a side, which is 64 by default.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import qgyre

CELLS = int(sys.argv[1]) if len(sys.argv) > 1 else 64
UNIT, DAY, YEAR = 16_000.0, 86_400.0, 365 * 86_400.0  # UNIT is that of ψ, in m²/s


def steady(reynolds: float, guess: np.ndarray) -> qgyre.Model:
    settings = {"basin": {"nx": CELLS, "ny": CELLS}, "friction.viscosity": UNIT / reynolds}
    model = qgyre.Model("pitchfork", settings)
    model.psi = guess
    return qgyre.steady_state(model)


def follow(numbers: list[float], guess: np.ndarray) -> dict[float, qgyre.Model]:
    """Return the steady state at each Reynolds number, each found from the one before."""
    branch = {}
    for reynolds in numbers:
        branch[reynolds] = steady(reynolds, guess)
        guess = branch[reynolds].psi
    return branch


def least_stable(model: qgyre.Model) -> complex:
    return complex(qgyre.eigenmodes(model, count=1)[0][0])


def onset(
    branch: dict[float, qgyre.Model], stable: float, unstable: float
) -> tuple[float, complex]:
    """Return the Reynolds number at which growth begins, and the rate there, by secants."""
    rates = {number: least_stable(branch[number]) for number in (stable, unstable)}
    last, number = rates
    while True:
        slope = (rates[number].real - rates[last].real) / (number - last)
        last, number = number, number - rates[number].real / slope
        if abs(number - last) < 0.02:
            return number, rates[last]
        rates[number] = least_stable(steady(number, branch[unstable].psi))


def asymmetry(model: qgyre.Model) -> float:
    """Return how much stronger the southern gyre is than the northern."""
    psi = model.psi - model.psi[0, 0, 0]
    return float(psi.max() + psi.min()) / UNIT


symmetric = follow(list(range(16, 61, 4)), np.zeros((1, CELLS + 1, CELLS + 1)))
pitchfork, _ = onset(symmetric, 28, 32)
print(f"The pitchfork is at Re = {pitchfork:.2f}")

# The growing mode points the way to the asymmetric branch.
mode = qgyre.eigenmodes(symmetric[32], count=1)[1][0].real
first = steady(32, symmetric[32].psi + 0.5 * UNIT * mode)
first = first if asymmetry(first) > 0 else steady(32, -first.psi[:, ::-1])
near_the_fork = follow([pitchfork + (32 - pitchfork) * 0.6**n for n in range(1, 7)], first.psi)
asymmetric = dict(sorted((near_the_fork | follow(list(range(32, 61, 2)), first.psi)).items()))
psi = (asymmetric[40].psi[0] - asymmetric[40].psi[0, 0, 0]) / UNIT
print(f"At Re = 40 the asymmetric state's extremes are {psi.max():.4f} and {psi.min():.4f}")

unstable = next(n for n in range(36, 61, 4) if least_stable(asymmetric[n]).real > 0)
hopf, rate = onset(asymmetric, unstable - 2, unstable)
period = 2 * np.pi / abs(rate.imag) / DAY
print(f"Its first Hopf bifurcation is at Re = {hopf:.2f}, with a period of {period:.1f} days")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
numbers, heights = [pitchfork, *asymmetric], [0, *map(asymmetry, asymmetric.values())]
for start, end, style in (pitchfork, hopf, "C0-"), (hopf, 60, "C0--"):
    along = np.linspace(start, end, 300)
    height = np.interp(along, numbers, heights)
    left.plot(along, height, style, along, -height, style)
left.plot([16, pitchfork], [0, 0], "C0-", label="stable")
left.plot([pitchfork, 60], [0, 0], "C0--", label="unstable")
left.plot(pitchfork, 0, "C1s", label=f"pitchfork, {pitchfork:.2f}")
at_hopf = np.interp(hopf, numbers, heights)
left.plot([hopf, hopf], [at_hopf, -at_hopf], "C3o", label=f"Hopf, {hopf:.1f}")
left.set(title=f"Steady states at {CELLS}²", xlabel="Re", ylabel="largest ψ + least ψ")
left.legend()
kilometres = asymmetric[40].x / 1e3
shading = right.contourf(kilometres, kilometres, psi, np.linspace(-2, 2, 21), cmap="RdBu_r")
right.set(title="The upper branch at Re = 40", xlabel="x (km)", ylabel="y (km)", aspect=1)
figure.colorbar(shading, label="ψ (16,000 m²/s)")
figure.savefig("bifurcations.png")
