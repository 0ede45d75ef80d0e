"""`solve` and `solve_sample` with the arguments and the result of POT 0.9.7's.

`from streamot import pot as ot` is the whole change. An argument that cannot be honoured raises
`NotImplementedError`. Unlike POT's, these use every processor and have no limit on iterations
unless `n_threads` and `max_iter` say otherwise.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arguments import as_vector, is_name, real_array
from ._errors import InputError, warn
from ._frames import column_order, read_rows
from ._job import finish
from ._opening import open_matrix, open_sides
from ._pot_result import Answer, OTResult
from ._progress import Watcher

__all__ = ["OTResult", "solve", "solve_sample"]

_COSTS = {"sqeuclidean": "sqeuclidean", "cityblock": "l1", "cosine": "cosine"}
_COSTS |= {"euclidean": "euclidean", "minkowski": "euclidean"}
_DEFAULT_TOL = 1e-9  # POT's
_MASS_TOLERANCE = 1e-6  # passes weights that were normalised in single precision


def _refuse(what: str) -> NotImplementedError:
    return NotImplementedError(f"streamot.pot does not implement {what}")


def _check_backend(*arrays: Any) -> None:
    for array in arrays:
        library = type(array).__module__.partition(".")[0]
        if library in ("torch", "jax", "jaxlib", "cupy", "tensorflow"):
            raise _refuse(f"arrays of {library}: give NumPy's, or use streamot.torch for gradients")


@dataclass
class _Settings:
    """The arguments that the two functions share."""

    reg: Any
    c: Any
    reg_type: Any
    unbalanced: Any
    unbalanced_type: str
    method: str | None
    n_threads: Any
    max_iter: int | None
    plan_init: Any
    potentials_init: Any
    tol: float | None
    verbose: bool
    grad: str | None

    def __post_init__(self) -> None:
        self.reg = float(self.reg or 0)
        if self.c is not None or self.plan_init is not None:
            raise _refuse("`plan_init`" if self.c is None else "a reference measure `c`")
        if self.grad not in ("autodiff", "envelope", "last_step", "detach", None):
            raise InputError(f"there is no grad={self.grad!r}")
        if self.reg and str(self.reg_type).lower() not in ("kl", "entropy", "l2"):
            raise _refuse(f"reg_type={self.reg_type!r}")
        self.reg_type = self.reg_type.lower() if self.reg else None
        is_entropic = self.reg_type in ("kl", "entropy")
        if self.method not in ((None, "sinkhorn", "sinkhorn_log") if is_entropic else (None,)):
            raise _refuse(f"method={self.method!r} for this problem")
        if self.unbalanced is not None:
            self.unbalanced = np.resize(self.unbalanced, max(np.size(self.unbalanced), 2))
            self.unbalanced = as_vector(self.unbalanced, "`unbalanced`", 2)

    def _relaxation(self) -> dict[str, Any]:
        kind, (first, second) = self.unbalanced_type.lower(), self.unbalanced
        if kind == "kl" and self.reg_type == "kl":
            return {"epsilon": self.reg, "unbalanced": (first, second)}
        if kind == "l2" and not self.reg and first == second > 0:
            return {"method": "relaxed", "gamma": 0.5 / first}
        raise _refuse(
            "this unbalanced problem. It has unbalanced_type='KL' with reg_type='KL' and a `reg`, "
            "and unbalanced_type='L2' with one weight above 0 and no `reg`"
        )

    def _warm_start(self, b: Any) -> Any:
        if self.potentials_init is None:
            return None
        v = as_vector(self.potentials_init[1], "`potentials_init[1]`", len(b))
        if self.reg_type in (None, "l2"):
            return v
        held = b > 0
        if self.unbalanced is None:
            v = v - np.log(b, where=held, out=np.zeros_like(b))
        return self.reg * np.where(held, v, 0)

    def options(self, a: Any, b: Any) -> dict[str, Any]:
        """For the library, which scales a balanced problem to a mass of 1."""
        mass, other = float(a.sum()), float(b.sum())
        if self.unbalanced is not None:
            problem = self._relaxation()
        elif not math.isclose(mass, other, rel_tol=_MASS_TOLERANCE) and mass + other > 0:
            raise InputError(f"a and b must have the same sum, not {mass} and {other}")
        elif self.reg_type == "l2":
            problem = {"reg": "l2", "epsilon": self.reg * mass}
        else:
            problem = {"epsilon": self.reg, "method": "sinkhorn" if self.reg else "exact"}
        return problem | {
            "source_weights": a,
            "target_weights": b,
            "tol": _DEFAULT_TOL if self.tol is None else self.tol,
            "max_iterations": self.max_iter,
            "threads": None if self.n_threads == "max" else self.n_threads,
            "warm_start": self._warm_start(b),
        }


def _weights(given: Any, name: str, count: int) -> Any:
    if given is None:
        return np.full(count, 1 / max(count, 1))
    return as_vector(given, f"`{name}`", count).copy()


def _solve(
    open_job: Callable[..., Any], shape: tuple[int, ...], a: Any, b: Any, settings: _Settings
) -> Answer:
    a, b = _weights(a, "a", shape[0]), _weights(b, "b", shape[1])
    watcher = Watcher(True) if settings.verbose else None
    result = finish(open_job(settings.options(a, b), watcher), watcher, False)
    if result.status == "budget":
        warn(f"max_iter={settings.max_iter} ended the solve before it converged")
    return Answer(result, a, b, settings.reg, settings.reg_type, settings.unbalanced)


def solve(
    M: Any,
    a: Any = None,
    b: Any = None,
    reg: float | None = None,
    c: Any = None,
    reg_type: Any = "KL",
    unbalanced: Any = None,
    unbalanced_type: str = "KL",
    method: str | None = None,
    n_threads: int | str | None = None,
    max_iter: int | None = None,
    plan_init: Any = None,
    potentials_init: Any = None,
    tol: float | None = None,
    verbose: bool = False,
    grad: str | None = "autodiff",
) -> OTResult:
    """Transport under the cost matrix M between the weights a and b; exact if `reg` is None.

    `reg_type` is "KL", "entropy" or "L2". `unbalanced` goes with "KL" for both types, or with
    `unbalanced_type="L2"` and no `reg`. `grad` has no effect on NumPy arrays, as in POT.
    """
    _check_backend(M, a, b)
    problem = reg, c, reg_type, unbalanced, unbalanced_type, method
    settings = _Settings(
        *problem, n_threads, max_iter, plan_init, potentials_init, tol, verbose, grad
    )
    costs = real_array(M, "`M`")
    if costs.ndim != 2:
        raise InputError(f"`M` must have two axes, not the shape {costs.shape}")
    answer = _solve(functools.partial(open_matrix, costs), costs.shape, a, b, settings)
    return OTResult(answer, costs.dtype)


def _matched(first: Any, second: Any) -> tuple[Any, Any]:
    if is_name(first) or is_name(second):
        raise InputError("`X_a` and `X_b` must be arrays or frames")
    (x, wanted), (y, names) = read_rows(first, "`X_a`", {}), read_rows(second, "`X_b`", {})
    if wanted and names:
        order = column_order(wanted, x.shape[1], names, y.shape[1], "`X_b`")
        y = y[:, order] if len(order) == y.shape[1] else y
    return x, y


def _solve_clouds(x: Any, y: Any, a: Any, b: Any, metric: Any, settings: _Settings) -> Answer:
    def open_job(options: dict[str, Any], watcher: Watcher | None) -> Any:
        if metric in _COSTS:
            return open_sides(x, y, options | {"cost": _COSTS[metric]}, watcher)
        from scipy.spatial.distance import cdist

        return open_matrix(cdist(x, y, metric), options, watcher)

    return _solve(open_job, (len(x), len(y)), a, b, settings)


def solve_sample(
    X_a: Any,
    X_b: Any,
    a: Any = None,
    b: Any = None,
    metric: Any = "sqeuclidean",
    reg: float | None = None,
    c: Any = None,
    reg_type: Any = "KL",
    unbalanced: Any = None,
    unbalanced_type: str = "KL",
    lazy: bool = False,
    batch_size: int | None = None,
    method: str | None = None,
    n_threads: int | str | None = None,
    max_iter: int | None = None,
    plan_init: Any = None,
    rank: int = 100,
    scaling: float = 0.95,
    potentials_init: Any = None,
    X_init: Any = None,
    tol: float | None = None,
    verbose: bool = False,
    grad: str | None = "autodiff",
    random_state: Any = None,
    debias: bool | str = False,
    n_projections: int = 50,
    projections: Any = None,
    scaler: Any = None,
) -> OTResult:
    """The same between the points X_a and X_b, under any `metric` of POT's or SciPy's.

    No plan is held until it is asked for, so `lazy` only adds `lazy_plan`, and `batch_size` only
    bounds the rows that the marginals take at once. Nothing is random, whatever `random_state` is.
    """
    _check_backend(X_a, X_b, a, b)
    unknown = {
        "rank": rank != 100,
        "scaling": scaling != 0.95,
        "X_init": X_init is not None,
        "n_projections": n_projections != 50,
        "projections": projections is not None,
        "scaler": scaler is not None,
        "debias='split'": isinstance(debias, str),
    }
    for name, is_set in unknown.items():
        if is_set:
            raise _refuse(f"`{name}`")
    if lazy and metric not in _COSTS:
        raise _refuse(f"lazy=True with metric={metric!r}")
    problem = reg, c, reg_type, unbalanced, unbalanced_type, method
    settings = _Settings(
        *problem, n_threads, max_iter, plan_init, potentials_init, tol, verbose, grad
    )
    x, y = _matched(X_a, X_b)
    form = np.result_type(x, y), bool(lazy), batch_size
    answer = _solve_clouds(x, y, a, b, metric, settings)
    if not debias:
        return OTResult(answer, *form)
    settings.potentials_init = None
    own = [_solve_clouds(z, z, w, w, metric, settings) for z, w in ((x, a), (y, b))]
    result = OTResult(answer, *form)
    result.value -= sum(each.value for each in own) / 2
    result.value_linear -= sum(each.value_linear for each in own) / 2
    parts = zip(("res_aa", "res_bb", "res_ab"), (*own, answer), strict=True)
    result.log = {name: OTResult(each, *form) for name, each in parts}
    return result
