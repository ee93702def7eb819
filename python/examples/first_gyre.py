"""A wind-driven gyre, and its western boundary current."""

import matplotlib.pyplot as plt

import qgyre

CELLS, DURATION = 128, "1 year"
basin = {"lx": 2000e3, "ly": 2000e3, "nx": CELLS, "ny": CELLS, "f0": 1e-4, "beta": 2e-11}
model = qgyre.Model({"basin": basin, "stratification": {"thickness": [1000]},
                     "wind": {"tau_x": "-0.1 * cos(pi * y / ly)"},
                     "friction": {"viscosity": 2000, "walls": "no_slip"}})  # fmt: skip
model.advance(DURATION)
model.to_dataset().psi.isel(z=0).plot.contourf(levels=21)
plt.savefig("first_gyre.png", bbox_inches="tight")
