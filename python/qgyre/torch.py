"""The model as a function that PyTorch can differentiate. It needs `pip install "qgyre[torch]"`."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from ._arguments import Array, Time, real_array
from ._errors import InputError, InputTypeError
from ._hook import Hook
from ._model import Model
from ._trajectory import DEFAULT_MEMORY, Span, summed_to

try:
    import torch
except ImportError as cause:
    raise ImportError("qgyre.torch needs PyTorch: install it with `pip install torch`") from cause

__all__ = ["advance"]


def advance(
    model: Model,
    psi: torch.Tensor | ArrayLike,
    duration: Time,
    *,
    every: Time | None = None,
    start: Time | None = None,
    memory: float = DEFAULT_MEMORY,
    source: torch.nn.Module | torch.Tensor | ArrayLike | None = None,
    **additions: torch.Tensor | ArrayLike,
) -> torch.Tensor:
    """Return what `psi` becomes after `duration`, in its own shape and precision.

    The result has first derivatives with respect to `psi`, the additions, and the parameters of a
    `source` that is a module. The model runs on the processor, and is itself left as it is.

    Args:
        model: The ocean, whose own flow is not used.
        psi: The streamfunction at the start, `[z, y, x]`. It is averaged along each coast.
        duration: How long to run.
        every: If it is given, the result is `[time, z, y, x]`, as in `Model.linearise`.
        start: The model time at the start, for a forcing that changes. By default the model's.
        memory: As in `Model.linearise`.
        source: What is added to dq/dt (1/s²): a steady `[z, y, x]`, or a module that returns one
            from ψ at every step. The module is called again for the gradient, so it must give the
            same result each time, which dropout would not.
        **additions: Steady additions to the controls of a `Trajectory`, such as `tau_x`. A number
            stands for a uniform one.
    """
    span = Span(model, duration, every=every, start=start, memory=memory)
    given = {"psi": _tensor(span, "psi", psi)}
    given |= {name: _tensor(span, name, values) for name, values in additions.items()}
    closure = None
    if isinstance(source, torch.nn.Module):
        closure = _Closure(source, span, given["psi"])
    elif callable(source):
        raise InputTypeError("source must be a torch.nn.Module, so that its parameters are known")
    elif source is not None:
        given["source"] = _tensor(span, "source", source)
    parameters = closure.parameters if closure else []
    evolved: torch.Tensor = _Advance.apply(span, closure, list(given), *given.values(), *parameters)
    shape = given["psi"].shape or span.shape
    return evolved.reshape(shape if every is None else (-1, *shape))


def _tensor(span: Span, name: str, values: Any) -> torch.Tensor:
    if isinstance(values, torch.Tensor):
        return values if values.is_floating_point() else values.double()
    return torch.tensor(span.control(name, values).reshape(span.shape_of(name)))


def _array(values: torch.Tensor) -> Array:
    return real_array(values.detach().cpu().double().numpy(), "a tensor").reshape(values.shape)


class _Closure(Hook):
    """A module as a term of the equation, which sums its parameters' gradients in the adjoint."""

    def __init__(self, module: torch.nn.Module, span: Span, psi: torch.Tensor) -> None:
        super().__init__(lambda state: self._value(state.psi), span.nodes)
        self.module = module
        self.parameters = [one for one in module.parameters() if one.requires_grad]
        self.gradients: list[torch.Tensor] = []
        # The module is given ψ in the precision and on the device of its parameters.
        self._like = next(module.parameters(), psi).new_empty(0)

    def _value(self, psi: Array) -> Array:
        with torch.no_grad():
            return _array(self._source(torch.from_numpy(psi).to(self._like)))

    def _source(self, psi: torch.Tensor) -> torch.Tensor:
        source = self.module(psi)
        if not isinstance(source, torch.Tensor):
            raise InputTypeError(f"source must return a tensor, not {type(source).__name__}")
        if self.shape not in (source.shape, (1, *source.shape)):
            shape = tuple(source.shape)
            raise InputError(f"source returned shape {shape}, where [z, y, x] is {self.shape}")
        return source.reshape(self.shape)

    def adjoint(self, psi: Array, weights: Array) -> Array:
        """Return the gradient of `sum(weights * module(psi))` with respect to ψ."""
        with torch.enable_grad():
            flow = torch.from_numpy(psi).to(self._like).requires_grad_()
            source = self._source(flow)
        if not source.requires_grad:
            return _array(torch.zeros_like(flow))
        by_psi, *by_parameters = torch.autograd.grad(
            source,
            [flow, *self.parameters],
            torch.from_numpy(weights).to(source),
            materialize_grads=True,
        )
        for total, gradient in zip(self.gradients, by_parameters, strict=True):
            total += gradient
        return _array(by_psi)


class _Advance(torch.autograd.Function):
    """A run as a node of PyTorch's graph. Its tensors are the controls, and then any parameters."""

    @staticmethod
    def forward(
        ctx: Any, span: Span, closure: _Closure | None, names: list[str], *tensors: torch.Tensor
    ) -> torch.Tensor:
        additions = {name: _array(values) for name, values in zip(names, tensors, strict=False)}
        ctx.path = span.run(additions.pop("psi"), additions, closure)
        ctx.closure, ctx.names = closure, names
        # PyTorch then objects if a parameter is changed before the gradient is taken.
        ctx.save_for_backward(*tensors)
        return torch.from_numpy(ctx.path.psi).to(tensors[0])

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, weights: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        controls = dict(zip(ctx.names, ctx.saved_tensors, strict=False))
        by_parameters = [torch.zeros_like(one) for one in ctx.saved_tensors[len(controls) :]]
        if ctx.closure:
            ctx.closure.gradients = by_parameters
        needs = zip(controls, ctx.needs_input_grad[3:], strict=False)
        found = ctx.path.adjoint(_array(weights), [name for name, is_needed in needs if is_needed])
        by_controls = [
            torch.from_numpy(summed_to(found[name], values.shape)).to(values)
            if name in found
            else None
            for name, values in controls.items()
        ]
        return None, None, None, *by_controls, *by_parameters
