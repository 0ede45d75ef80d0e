"""The value of optimal transport as a loss for PyTorch."""

import itertools
from typing import Any

import numpy as np
import torch

from ._arguments import Doubles
from ._errors import InputError
from ._job import solve
from ._library import SOURCE, TARGET
from ._options import table_options
from ._result import Result

__all__ = ["TransportLoss", "transport_loss"]

# Between tensors of doubles. Less gives better gradients, and takes more iterations.
_DOUBLE_TOL = 1e-9

# The coefficient of each problem, and the measures on its sides. The library's own `debias` gives
# only the sum, and the gradients need each problem's plan.
_Terms = list[tuple[float, tuple[int, int]]]
_DIVERGENCE: _Terms = [(1, (SOURCE, TARGET)), (-0.5, (SOURCE, SOURCE)), (-0.5, (TARGET, TARGET))]


def _as_array(given: Any) -> Any:
    if not isinstance(given, torch.Tensor):
        return given
    given = given.detach().cpu()
    return (given.float() if given.dtype == torch.bfloat16 else given).numpy()


def _weight_gradient(result: Result, side: int, weights: list[Any], unbalanced: Any) -> Doubles:
    potential = result._potential(side)
    assert potential is not None
    masses = [1.0 if each is None else float(np.sum(each, dtype=float)) for each in weights]
    if unbalanced is None:  # the weights are normalised
        return (potential - np.average(potential, weights=np.ravel(weights[side]))) / masses[side]
    penalty = table_options({"unbalanced": unbalanced}).unbalanced[side]
    lost = -np.expm1(-potential / penalty)  # the share of each weight that does not move
    gain = penalty * lost if np.isfinite(penalty) else potential
    return np.asarray(gain - result.epsilon * (1 - lost - masses[1 - side]))


def _gradient(
    result: Result, side: int, of_weights: bool, weights: list[Any], options: dict[str, Any]
) -> Doubles:
    if of_weights:
        return _weight_gradient(result, side, weights, options.get("unbalanced"))
    reverse, seed = side != result._atom_side, options.get("seed") or 0
    return np.asarray(result.cells("gradient", reverse=reverse, seed=seed))


class _Value(torch.autograd.Function):
    """A sum of values of transport, which nearly cancel and so are added in double precision.

    At the optimum the gradients are those of the objective, with the plan held fixed.
    """

    @staticmethod
    def forward(context: Any, options: dict[str, Any], terms: _Terms, *inputs: Any) -> Any:
        arrays = [_as_array(each) for each in inputs]
        wanted = [k for k, each in enumerate(inputs) if getattr(each, "requires_grad", False)]
        value, gradients = 0.0, {k: np.zeros(tuple(inputs[k].shape)) for k in wanted}
        for coefficient, sides in terms:
            x, y = (arrays[side] for side in sides)
            weights = [arrays[2 + side] for side in sides]
            result = solve(
                x, y, source_weights=weights[SOURCE], target_weights=weights[TARGET], **options
            )
            if result.value is None:
                raise InputError("the job stopped before it had a value: raise its budget")
            value += coefficient * result.value
            for k, side in itertools.product(wanted, (SOURCE, TARGET)):
                if sides[side] != k % 2:
                    continue
                if result._count(side) != len(inputs[k]) or (
                    side == TARGET and options.get("atoms")
                ):
                    raise InputError("there is no gradient for points that the method only samples")
                gradient = _gradient(result, side, k >= 2, weights, options)
                gradients[k] += coefficient * gradient.reshape(gradients[k].shape)
        context.gradients = [
            each.new_tensor(gradients[k]) if k in gradients else None
            for k, each in enumerate(inputs)
        ]
        floats = [each for each in inputs if torch.is_tensor(each) and each.is_floating_point()]
        return floats[0].new_tensor(value) if floats else torch.tensor(value)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, slope: Any) -> tuple[Any, ...]:
        gradients = (None if each is None else slope.to(each) * each for each in context.gradients)
        return None, None, *gradients


def transport_loss(
    x: Any,
    y: Any,
    a: Any = None,
    b: Any = None,
    *,
    epsilon: float = 0.0,
    debias: bool = False,
    **options: Any,
) -> torch.Tensor:
    """The `value` of the transport from x to y, differentiable once in the points and weights.

    Parameters
    ----------
    x, y : tensors of shape (n, d) and (m, d). One may be any other measure, such as a sampler.
    a, b : their weights, equal by default. They are normalised, unless `unbalanced` is set.
    epsilon : the regularisation, in cost units; 0 gives the squared Wasserstein distance
    debias : subtracts half of each side's value against itself, for the Sinkhorn divergence
    options : others of `streamot.solve`, such as `cost`, `tol` and `unbalanced`

    It is computed on the CPU, and comes back on the device of the first tensor.
    """
    for name in ("relative_epsilon", "gamma"):
        if options.get(name) is not None:
            raise InputError(f"the loss has no gradient under `{name}`: use `epsilon`")
    if options.get("reg") not in (None, "entropy", "l2") or "relaxed" in options.get("method", ""):
        raise InputError("the loss has gradients only for the regularisers 'entropy' and 'l2'")
    if debias and options.get("unbalanced") is not None:
        raise InputError("`unbalanced` does not go with `debias`")
    if all(torch.is_tensor(each) and each.dtype == torch.float64 for each in (x, y)):
        options.setdefault("tol", None if options.get("method") == "asgd" else _DOUBLE_TOL)
    options = {"epsilon": epsilon, "progress": False} | options
    terms = _DIVERGENCE if debias and epsilon > 0 else _DIVERGENCE[:1]
    return _Value.apply(options, terms, x, y, a, b)


class TransportLoss(torch.nn.Module):
    """`transport_loss` with its options fixed."""

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self.options = options

    def forward(self, x: Any, y: Any, a: Any = None, b: Any = None) -> torch.Tensor:
        return transport_loss(x, y, a, b, **self.options)
