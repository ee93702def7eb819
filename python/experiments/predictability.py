"""Over what spans the tangent of the eddying demo describes a change of its flow."""

import numpy as np

import qgyre

model = qgyre.Model("demo")
model.advance("5 years")
psi = model.psi
model.advance("30 days")
# The change has the pattern of the eddies themselves, and a hundredth of a month's change.
change = 0.01 * (psi - model.psi)
stepper = qgyre.Model("demo", {"time.step": "90 min"})

stepper.psi = model.psi
path = stepper.linearise("240 days", every="30 days")
tangent = path.tangent(psi=change)
stepper.psi = model.psi + change
actual = stepper.linearise("240 days", every="30 days").psi - path.psi
print("days  growth of the tangent  its error, as a share of the actual change")
for month, (linear, true) in enumerate(zip(tangent, actual, strict=True), 1):
    growth = np.linalg.norm(linear) / np.linalg.norm(change)
    error = np.linalg.norm(linear - true) / np.linalg.norm(true)
    print(f"{30 * month:4} {growth:14.3g} {error:18.2g}")
