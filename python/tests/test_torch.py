"""PyTorch is a large download, so these run only in `make test-torch`."""

import pytest
from conftest import basin, error
from test_examples import run_example

import qgyre

torch = pytest.importorskip("torch")


@pytest.fixture
def exact() -> qgyre.Model:
    model = qgyre.Model(basin(time={"step": "3 hours"}, solver={"tolerance": 1e-12}))
    model.advance("10 days")
    return model


class Closure(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        torch.manual_seed(0)
        self.stencil = torch.nn.Conv2d(2, 2, 3, padding=1, dtype=torch.float64)

    def forward(self, psi):
        return 1e-12 * torch.tanh(self.stencil(psi / 1e3))


# A small memory makes the adjoint run the module again between checkpoints.
@pytest.mark.parametrize("memory", [1e9, 1.0])
def test_gradients_through_a_module_match_finite_differences(exact, memory) -> None:
    closure = Closure()

    def flows(psi, wind, drag, *_parameters):
        given = {"source": closure, "tau_y": 0.01 * wind, "bottom_drag": 1e-7 * drag}
        return qgyre.torch.advance(
            exact, 1e3 * psi, "6 days", every="3 days", memory=memory, **given
        )

    values = exact.psi / 1e3, exact.u[0], 1.0
    inputs = [torch.tensor(one, dtype=torch.float64, requires_grad=True) for one in values]
    inputs += closure.parameters()
    assert torch.autograd.gradcheck(flows, inputs, eps=1e-4, atol=0, rtol=1e-5, fast_mode=True)


def test_a_module_acts_as_the_same_function_does_as_a_source(exact) -> None:
    closure = Closure().requires_grad_(False)
    evolved = qgyre.torch.advance(exact, exact.psi, "2 days", source=closure).numpy()
    assert error(evolved, exact.forecast([exact.psi], "2 days")[0]) > 1e-2
    exact.source = lambda state: closure(torch.tensor(state.psi)).numpy()
    assert error(evolved, exact.forecast([exact.psi], "2 days")[0]) < 1e-12


def test_a_steady_source_in_single_precision_has_the_adjoints_gradient(model) -> None:
    source = torch.zeros(model.shape, requires_grad=True)
    evolved = qgyre.torch.advance(model, torch.tensor(model.psi).float(), "2 days", source=source)
    (evolved.square().sum() / 2).backward()
    path = model.linearise("2 days")
    assert evolved.dtype == torch.float32
    assert error(source.grad.numpy(), path.adjoint(path.psi, "source")["source"]) < 1e-4


def test_a_bad_source_is_refused_and_its_exception_reaches_the_caller(model) -> None:
    with pytest.raises(qgyre.InputTypeError, match="torch.nn.Module"):
        qgyre.torch.advance(model, model.psi, "1 day", source=lambda psi: psi)
    with pytest.raises(qgyre.InputError, match="source returned shape"):
        qgyre.torch.advance(model, model.psi, "1 day", source=torch.nn.Flatten())
    with pytest.raises(RuntimeError, match="cannot be multiplied"):
        qgyre.torch.advance(model, model.psi, "1 day", source=torch.nn.Linear(3, 3))


@pytest.mark.filterwarnings("ignore::qgyre.QgyreWarning")
def test_the_trained_closure_beats_the_coarse_model_on_eddies_that_it_has_not_seen() -> None:
    example = run_example("learned_closure", "24, 100")
    assert example["trained"][-1] < 0.8 * example["untrained"][-1]
