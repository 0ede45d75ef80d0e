"""Optimal transport as a transformer for scikit-learn."""

import numbers
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import check_array, check_random_state, validation

from ._arguments import Doubles
from ._job import solve
from ._measures import Request, named_sample
from ._tables import is_table, table_from

__all__ = ["TransportMap"]


class TransportMap(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Moves data so that they follow a target distribution, at the least cost.

    Parameters
    ----------
    target : anything that `streamot.solve` takes as a measure; by default a standard normal
    atoms : how many points to draw from the target. By default an array is taken whole, and
        anything else gives as many as there are data, or at least 1000.
    epsilon, relative_epsilon, cost, tol : as in `streamot.solve`
    options : a dictionary of its other options
    random_state : of the target's draws

    Attributes
    ----------
    result_ : the `streamot.Result`
    """

    def __init__(
        self,
        target: Any = None,
        *,
        atoms: int | None = None,
        epsilon: float | None = None,
        relative_epsilon: float | None = None,
        cost: str = "sqeuclidean",
        tol: float | None = None,
        options: dict[str, Any] | None = None,
        random_state: Any = 0,
    ) -> None:
        self.target = target
        self.atoms = atoms
        self.epsilon = epsilon
        self.relative_epsilon = relative_epsilon
        self.cost = cost
        self.tol = tol
        self.options = options
        self.random_state = random_state

    def _validated(self, X: Any, reset: bool) -> Any:
        if hasattr(validation, "validate_data"):  # from scikit-learn 1.6
            return validation.validate_data(self, X, reset=reset, dtype=np.float64)
        return self._validate_data(X, reset=reset, dtype=np.float64)

    def _target_points(self, X: Doubles) -> Any:
        target = f"normal:{X.shape[1]}" if self.target is None else self.target
        if self.atoms is None and Request(target, "the target").is_array:
            return target
        seed = self.random_state
        if not isinstance(seed, numbers.Integral):
            seed = check_random_state(seed).randint(2**31)
        count = max(len(X), 1000) if self.atoms is None else self.atoms
        return table_from(*named_sample(target, count, seed, {}))

    def fit(self, X: Any, y: Any = None) -> "TransportMap":
        """Solves the transport from the rows of X to the target. y is not used."""
        X = self._validated(X, reset=True)
        # In single precision a row's image would depend a little on the rows mapped with it.
        options: dict[str, Any] = {"precision": "double"} | (self.options or {})
        for name in ("epsilon", "relative_epsilon", "cost", "tol"):
            options.setdefault(name, getattr(self, name))
        source: Any = X
        if hasattr(self, "feature_names_in_"):
            # Every column is a feature, whatever its name.
            source = table_from(X, self.feature_names_in_)
            options.setdefault("source_columns", "1-")
        self.result_ = solve(source, self._target_points(X), **options)
        return self

    def transform(self, X: Any) -> Doubles:
        """The mean of where each row goes."""
        validation.check_is_fitted(self)
        names = list(getattr(self, "feature_names_in_", ()))
        if names and hasattr(X, "columns") and sorted(map(str, X.columns)) == sorted(names):
            X = X[names]
        return self.result_.map(self._validated(X, reset=False))

    def inverse_transform(self, X: Any) -> Doubles:
        """The mean of where each row comes from."""
        validation.check_is_fitted(self)
        return self.result_.map(
            X if is_table(X) else check_array(X, dtype=np.float64), reverse=True
        )
