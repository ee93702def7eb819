"""A closure that is trained through the model's steps, so that a coarse grid follows a fine one."""

import matplotlib.pyplot as plt
import numpy as np
import torch

import qgyre

CELLS, UPDATES = 48, 300
SPAN, SPEED, FORCING = 4, 0.1, 1e-12  # days; and typical values in m/s and 1/s²


def ocean(cells: int, seed: int) -> qgyre.Model:
    """Return decaying turbulence, with a biharmonic friction that suits the grid."""
    eddies = f"4e3 * noise(40e3, {seed}) * tanh(y / 50e3) * tanh((ly - y) / 50e3)"
    basin = {"nx": cells, "ny": cells, "lx": 16e3 * CELLS, "ly": 16e3 * CELLS}
    friction = {"biharmonic": 2e9 * (CELLS / cells) ** 3}
    return qgyre.Model("turbulence", {"basin": basin, "friction": friction, "initial.psi": eddies})


coarse = ocean(CELLS, seed=0)


def truth(seed: int, days: int) -> torch.Tensor:
    """Return ψ on each day, on every third node of a grid that is three times as fine."""
    fine = ocean(3 * CELLS, seed)
    fine.advance("10 days")
    daily = [day.psi.values for day in fine.snapshots("1 day", until=f"{10 + days} days")]
    return torch.tensor(np.array(daily)[..., ::3, ::3])


class Closure(torch.nn.Module):
    """Linear and quadratic stencils of the velocity, which start by adding nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.stencils = torch.nn.Conv2d(2, 18, 5, padding=(2, 0), bias=False)
        self.mixture = torch.nn.Conv2d(10, 1, 1, bias=False)
        torch.nn.init.zeros_(self.mixture.weight)

    def forward(self, psi: torch.Tensor) -> torch.Tensor:
        wrapped = torch.nn.functional.pad(psi, (3, 3), mode="circular")
        velocity = torch.cat(torch.gradient(wrapped, spacing=16e3, dim=(1, 2)))[..., 1:-1]
        linear, first, second = self.stencils(velocity / SPEED).split([2, 8, 8])
        return FORCING * self.mixture(torch.cat([linear, first * second]))


def errors(flows: torch.Tensor, closure: Closure | None) -> torch.Tensor:
    """Forecast from the first of some daily flows, and return each day's relative squared error."""
    days = f"{len(flows) - 1} days"
    forecast = qgyre.torch.advance(coarse, flows[0], days, every="1 day", source=closure)
    return (forecast - flows[1:]).square().mean(dim=(1, 2, 3)) / flows.var()


torch.manual_seed(0)
training, closure = [truth(seed, 40) for seed in (1, 2, 3)], Closure()
optimiser = torch.optim.Adam(closure.parameters(), lr=0.03)
schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, UPDATES)
for update in range(UPDATES):
    day = int(torch.randint(40 - SPAN, ()))
    optimiser.zero_grad()
    errors(training[update % 3][day : day + SPAN + 1], closure).mean().log().backward()
    optimiser.step()
    schedule.step()

# The test is on other eddies, and over five times the span of the training.
unseen = truth(seed=4, days=5 * SPAN + 1)
with torch.no_grad():
    untrained, trained = (errors(unseen, source).sqrt() for source in (None, closure))
print(f"After {5 * SPAN} days the error is {trained[-1]:.1%}, and {untrained[-1]:.1%} without it.")

figure, panel = plt.subplots(figsize=(6, 3.8), layout="constrained")
for error, label in (untrained, "coarse model"), (trained, "with the trained closure"):
    panel.plot(range(len(unseen)), [0, *(100 * error)], label=label)
panel.set(title="A forecast of eddies that it has not seen", xlabel="day", ylabel="error of ψ (%)")
panel.legend()
figure.savefig("learned_closure.png")
