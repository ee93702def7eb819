"""How accurate the eddying demo's derivatives are, and over what spans they describe a change."""

from numpy.linalg import norm

import qgyre

model = qgyre.Model("demo")
model.advance("5 years")
earlier = model.psi
model.advance("30 days")
# The change has the pattern of the eddies themselves, and is a hundredth of a month's change.
change = 0.01 * (earlier - model.psi)

path = model.linearise("240 days", every="30 days")
tangent = path.tangent(psi=change)
same_step = {"time.step": path.step}
changed = model.replace(same_step)
changed.psi = model.psi + change
actual = changed.linearise("240 days", every="30 days").psi - path.psi
print("days  growth of the tangent  its error, as a share of the actual change")
for month, (linear, true) in enumerate(zip(tangent, actual, strict=True), 1):
    growth, error = norm(linear) / norm(change), norm(linear - true) / norm(true)
    print(f"{30 * month:4} {growth:14.3g} {error:18.2g}")

usual, exact = (
    model.replace(settings).linearise("30 days").adjoint(change)["psi"]
    for settings in (same_step, {**same_step, "solver.tolerance": 1e-8})
)
print(f"The default tolerance gives a month's gradient to {norm(usual - exact) / norm(exact):.1e}")
