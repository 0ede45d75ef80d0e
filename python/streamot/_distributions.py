"""The distributions of SciPy and scikit-learn, as functions that draw or as Gaussian mixtures."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ._arguments import Doubles
from ._errors import InputError

SamplerFunction: TypeAlias = Callable[[np.random.Generator, int], Any]


def _is_a(given: Any, library: str, name: str) -> bool:
    """Without importing that library."""
    classes = type(given).__mro__
    return any(
        (each.__module__.split(".")[0], each.__name__) == (library, name) for each in classes
    )


def _as_points(draws: Any, count: int) -> Any:
    """Flattens each draw, such as a matrix. A tuple has an array for each variable."""
    if isinstance(draws, tuple) and (count == 1 or all(np.shape(x)[:1] == (count,) for x in draws)):
        return np.hstack([np.reshape(each, (count, -1)) for each in draws])
    # SciPy drops the axis of a single draw. Any other shape is left for the sampler to refuse.
    is_by_rows = count == 1 or np.shape(draws)[:1] == (count,)
    return np.reshape(draws, (count, -1)) if is_by_rows else draws


def as_function(given: Any) -> SamplerFunction | None:
    """SciPy has two families of distributions; either may have an array for each parameter."""
    if hasattr(given, "rvs") and not hasattr(given, "support"):
        return lambda rng, count: _as_points(given.rvs(size=count, random_state=rng), count)
    if hasattr(given, "rvs"):
        shape = np.broadcast(*given.support()).shape
        return lambda rng, count: given.rvs(size=(count, *shape), random_state=rng)
    if hasattr(given, "sample") and hasattr(given, "icdf") and hasattr(given, "ccdf"):
        return lambda rng, count: given.sample(count, rng=rng)
    if _is_a(given, "scipy", "gaussian_kde"):
        return lambda rng, count: given.resample(count, seed=rng).T
    if _is_a(given, "sklearn", "KernelDensity"):
        return lambda rng, count: given.sample(count, np.random.RandomState(rng.bit_generator))
    return given if callable(given) else None


def mixture_parameters(given: Any) -> tuple[Doubles, Doubles, Doubles] | None:
    """The means, covariances and weights of a mixture of scikit-learn. Its own `sample` takes no
    generator, and under a fixed `random_state` gives the same points each time."""
    if not (_is_a(given, "sklearn", "BaseMixture") and hasattr(given, "covariance_type")):
        return None
    if not hasattr(given, "means_"):
        raise InputError(f"this {type(given).__name__} has not been fitted: call its `fit` first")
    (count, dim), covariances = given.means_.shape, given.covariances_
    if given.covariance_type in ("diag", "spherical"):
        covariances = np.reshape(covariances, (count, -1, 1)) * np.eye(dim)
    return given.means_, np.broadcast_to(covariances, (count, dim, dim)), given.weights_
