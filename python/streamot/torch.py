"""The value of optimal transport as a loss for PyTorch."""

import contextlib
import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from torch.autograd import forward_ad

from ._arguments import Doubles
from ._errors import InputError
from ._job import solve
from ._library import SOURCE, TARGET
from ._options import table_options
from ._result import Result

__all__ = ["TransportLoss", "transport_loss"]

# Between tensors of doubles. Less gives better gradients, and takes more iterations.
_DOUBLE_TOL = 1e-9

# The places of the inputs. Points and weights are each followed by those of the target.
_POINTS, _WEIGHTS, _COSTS = 0, 2, 4

# The coefficient of each problem, and the measures on its sides. The library's own `debias` gives
# only the sum, and the gradients need each problem's plan.
_Terms = list[tuple[float, tuple[int, int]]]
_DIVERGENCE: _Terms = [(1, (SOURCE, TARGET)), (-0.5, (SOURCE, SOURCE)), (-0.5, (TARGET, TARGET))]

_HAS_FUNC = hasattr(torch.autograd.Function, "setup_context")  # torch.func came with PyTorch 2.0
_ONLY_ONCE = "the transport loss can be differentiated only once: it has no second derivatives"


def _as_array(given: Any) -> Any:
    if not isinstance(given, torch.Tensor):
        return given
    given = given.detach().cpu()
    return (given.float() if given.dtype == torch.bfloat16 else given).numpy()


def _is_differentiated(given: Any) -> bool:
    if not torch.is_tensor(given):
        return False
    is_recorded = given.requires_grad and torch.is_grad_enabled()
    return bool(is_recorded or forward_ad.unpack_dual(given).tangent is not None)


def _potential(result: Result, side: int, weights: Any) -> Doubles:
    """Mass that is added to an empty point can go only to points that have some. The potentials of
    `exact` also heed the other side's empty points, and so may be lower."""
    potential, empty = result._potential(side), np.ravel(weights) == 0
    assert potential is not None
    if empty.any() and result.epsilon == 0:
        if result.method != "exact":
            raise InputError(
                f"at epsilon 0, method {result.method} has no gradient in a weight of 0: leave "
                "that point out, or give an epsilon above 0"
            )
        points = result._cloud(side)[empty]
        potential[empty] = result.map(points, "potential", reverse=side == TARGET)
    return potential


def _weight_gradient(result: Result, side: int, weights: list[Any], unbalanced: Any) -> Doubles:
    potential = _potential(result, side, weights[side])
    masses = [1.0 if each is None else float(np.sum(each, dtype=float)) for each in weights]
    if unbalanced is None:  # the weights are normalised
        return (potential - np.average(potential, weights=np.ravel(weights[side]))) / masses[side]
    penalty = table_options({"unbalanced": unbalanced}).unbalanced[side]
    lost = -np.expm1(-potential / penalty)  # the share of each weight that does not move
    gain = penalty * lost if np.isfinite(penalty) else potential
    return np.asarray(gain - result.epsilon * (1 - lost - masses[1 - side]))


@dataclass
class _Evaluation:
    """One call of the loss. Its terms nearly cancel, and so are added in double precision.

    At the optimum the gradients are those of the objective, with the plan held fixed.
    """

    options: dict[str, Any]
    debias: bool
    wanted: list[int]
    gradients: dict[int, torch.Tensor] = field(default_factory=dict)
    has_tangent: bool = False

    def _solve(self, arrays: list[Any]) -> Result:
        x, y, a, b, costs = arrays
        result = solve(x, y, source_weights=a, target_weights=b, cost_matrix=costs, **self.options)
        if result.value is None:
            raise InputError("the job stopped before it had a value: raise its budget")
        if self.options["epsilon"] is None and result.epsilon > 0 and self.wanted:
            raise InputError(
                "the loss has no gradient under epsilon=None, which moves with the data: give a "
                f"number, such as the {result.epsilon:.3g} that was chosen here"
            )
        self.options = self.options | {"epsilon": self.options["epsilon"] or result.epsilon}
        return result

    def _gradient(self, result: Result, arrays: list[Any], place: int) -> Doubles:
        if place == _COSTS:
            return result.plan()
        side = place % 2
        is_drawn = side == TARGET and self.options.get("atoms")
        if result._count(side) != len(arrays[place]) or is_drawn:
            raise InputError("there is no gradient for points that the method only samples")
        if place >= _WEIGHTS:
            weights = arrays[_WEIGHTS:_COSTS]
            return _weight_gradient(result, side, weights, self.options.get("unbalanced"))
        reverse, seed = side != result._atom_side, self.options.get("seed") or 0
        return result.cells("gradient", reverse=reverse, seed=seed)

    def run(self, inputs: tuple[Any, ...]) -> torch.Tensor:
        given = [_as_array(each) for each in inputs]
        value, sums = 0.0, {k: np.zeros(given[k].shape) for k in self.wanted}
        for coefficient, sides in _DIVERGENCE:
            origins = [first + side for first in (_POINTS, _WEIGHTS) for side in sides] + [_COSTS]
            arrays = [given[k] for k in origins]
            result = self._solve(arrays)
            value += coefficient * result.value
            for place, k in enumerate(origins):
                if k in sums:
                    gradient = self._gradient(result, arrays, place)
                    sums[k] += coefficient * gradient.reshape(sums[k].shape)
            if not (self.debias and result.epsilon > 0):
                break
        for k, gradient in sums.items():
            # Half precision would lose small gradients before a scaled loss has lifted them.
            kind = torch.promote_types(inputs[k].dtype, torch.float32)
            self.gradients[k] = torch.as_tensor(gradient, dtype=kind, device=inputs[k].device)
        tensors = filter(torch.is_tensor, (inputs[_COSTS], *inputs))
        first = next(filter(torch.is_floating_point, tensors), torch.empty(0))
        return first.new_tensor(value)

    def gradient(self, k: int, value: torch.Tensor | None) -> torch.Tensor:
        """With the `value`, it is tied to the inputs, so that its own derivative raises."""
        if k not in self.gradients:  # an outer transform of torch.func alone follows this input
            raise NotImplementedError(_ONLY_ONCE)
        return self.gradients[k] if value is None else _Gradient.apply(self.gradients[k], value)


def _for_any_release(function: Any) -> Any:
    """Before PyTorch 2.0 there is no `setup_context`, and `forward` takes the context."""
    plain = function.forward

    def forward(context: Any, *inputs: Any) -> Any:
        output = plain(*inputs)
        function.setup_context(context, inputs, output)
        return output

    if not _HAS_FUNC:
        function.forward = staticmethod(forward)
    return function


@_for_any_release
class _Gradient(torch.autograd.Function):
    """`once_differentiable` would not do: under a final loss it leaves second derivatives at 0."""

    generate_vmap_rule = True

    @staticmethod
    def forward(gradient: Any, value: Any) -> Any:
        return gradient.clone()

    @staticmethod
    def setup_context(context: Any, inputs: Any, output: Any) -> None:
        pass

    @staticmethod
    def backward(context: Any, *slopes: Any) -> Any:
        raise NotImplementedError(_ONLY_ONCE)

    jvp = backward


@_for_any_release
class _Value(torch.autograd.Function):
    @staticmethod
    def forward(evaluation: _Evaluation, *inputs: Any) -> Any:
        return evaluation.run(inputs)

    @staticmethod
    def setup_context(context: Any, inputs: Any, value: Any) -> None:
        context.evaluation = inputs[0]
        context.set_materialize_grads(False)
        context.save_for_backward(value)
        context.save_for_forward(value)

    @staticmethod
    def backward(context: Any, slope: Any) -> tuple[Any, ...]:
        evaluation, needs = context.evaluation, context.needs_input_grad[1:]
        is_followed = torch.is_grad_enabled() or evaluation.has_tangent
        value = context.saved_tensors[0] if is_followed else None
        gradients = [None] * len(needs)
        for k in itertools.compress(range(len(needs)), needs if slope is not None else ()):
            gradient = evaluation.gradient(k, value)
            gradients[k] = slope.to(gradient) * gradient
        return None, *gradients

    @staticmethod
    def jvp(context: Any, _: Any, *tangents: Any) -> Any:
        evaluation, (value,) = context.evaluation, context.saved_tensors
        evaluation.has_tangent = True
        given = [k for k, tangent in enumerate(tangents) if tangent is not None]
        # PyTorch hides this method from an outer forward pass of torch.func, which would find 0.
        with forward_ad._set_fwd_grad_enabled(True) if _HAS_FUNC else contextlib.nullcontext():
            parts = [(evaluation.gradient(k, value) * tangents[k]).sum() for k in given]
            return torch.stack([part.to(value) for part in parts]).sum()

    @staticmethod
    def vmap(*_: Any) -> Any:
        raise NotImplementedError("the transport loss solves one problem a call: use a loop")


def transport_loss(
    x: Any = None,
    y: Any = None,
    a: Any = None,
    b: Any = None,
    *,
    cost_matrix: Any = None,
    epsilon: float | None = 0.0,
    debias: bool = False,
    **options: Any,
) -> torch.Tensor:
    """The `value` of the transport from x to y, differentiable once in points, weights and costs.

    Parameters
    ----------
    x, y : tensors of shape (n, d) and (m, d). One may be any other measure, such as a sampler.
    a, b : their weights, equal by default. They are normalised, unless `unbalanced` is set.
    cost_matrix : (n, m), in place of x and y. Its gradient is the plan.
    epsilon : the regularisation, in cost units; 0 gives the squared Wasserstein distance
    debias : subtracts half of each side's value against itself, for the Sinkhorn divergence
    options : others of `streamot.solve`, such as `cost`, `tol` and `unbalanced`

    It is computed on the CPU, and comes back on the device of the first tensor. Second derivatives
    raise `NotImplementedError`.
    """
    for name in ("relative_epsilon", "gamma"):
        if options.get(name) is not None:
            raise InputError(f"the loss has no gradient under `{name}`: use `epsilon`")
    if options.get("reg") not in (None, "entropy", "l2") or "relaxed" in options.get("method", ""):
        raise InputError("the loss has gradients only for the regularisers 'entropy' and 'l2'")
    if debias and options.get("unbalanced") is not None:
        raise InputError("`unbalanced` does not go with `debias`")
    if debias and cost_matrix is not None and epsilon != 0:
        raise InputError("`debias` needs points: a `cost_matrix` lacks the costs within each side")
    problem = (x, y) if cost_matrix is None else (cost_matrix,)
    if all(torch.is_tensor(each) and each.dtype == torch.float64 for each in problem):
        options.setdefault("tol", None if options.get("method") == "asgd" else _DOUBLE_TOL)
    options = {"epsilon": epsilon, "progress": False} | options
    for name, option in options.items():
        if any(map(_is_differentiated, option if isinstance(option, list | tuple) else [option])):
            raise InputError(f"the loss has no gradient in `{name}`: give it a plain number")
    inputs = x, y, a, b, cost_matrix
    wanted = [k for k, each in enumerate(inputs) if _is_differentiated(each)]
    # The copy may be changed in place, which the value that was saved may not.
    return _Value.apply(_Evaluation(options, debias, wanted), *inputs).clone()


class TransportLoss(torch.nn.Module):
    """`transport_loss` with its options fixed."""

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self.options = options

    def forward(
        self, x: Any = None, y: Any = None, a: Any = None, b: Any = None, **options: Any
    ) -> torch.Tensor:
        return transport_loss(x, y, a, b, **self.options | options)
