"""Which wind would most change the transport round an island? One adjoint run tells."""

import matplotlib.pyplot as plt
import numpy as np

import qgyre

CELLS, DURATION = 96, "2 years"
model = qgyre.Model("island", {"basin": {"nx": CELLS, "ny": CELLS}})
path = model.linearise(DURATION)

# The transport between the island and the mainland is the depth times their difference in ψ.
weights = np.zeros_like(path.psi)
weights[-1, 0, CELLS // 2, CELLS // 2] = 4000 / 1e6  # in Sv
weights[-1, 0, 0, 0] = -4000 / 1e6
transport = (weights * path.psi).sum()
gradient = path.adjoint(weights, wrt=["tau_x", "tau_y"])

figure, panels = plt.subplots(1, 2, figsize=(9, 4.2), layout="constrained", sharey=True)
x, y = model.x / 1e3, model.y / 1e3
for panel, name, title in zip(panels, gradient, ("Eastward", "Northward"), strict=True):
    # A gradient belongs to one node. Dividing by a cell's area makes it the same on any grid.
    per_area = np.where(model.area > 0, gradient[name] / (x[1] * y[1]) * 1e4, np.nan)
    shading = panel.pcolormesh(x, y, per_area, cmap="RdBu_r", vmin=-4, vmax=4)
    panel.set(title=f"{title} stress", xlabel="x (km)", aspect=1, facecolor="0.3")
panels[0].set_ylabel("y (km)")
figure.colorbar(shading, label="Sv for 1 N/m² over (100 km)²", extend="both", shrink=0.9)
figure.suptitle(f"Sensitivity of the {transport:.1f} Sv that flow clockwise round the island")
figure.savefig("wind_sensitivity.png")
