"""A result in POT's terms: its masses, its objective and its potentials."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arguments import Doubles, piece_rows
from ._forks import cached_property
from ._library import SOURCE, TARGET
from ._result import Result


def _sum_x_log_x(weights: Doubles) -> float:
    held = weights[weights > 0]
    return float(held @ np.log(held))


@dataclass
class Answer:
    """The library's result, with what is needed to restate it."""

    result: Result
    a: Doubles
    b: Doubles
    reg: float
    reg_type: str | None
    unbalanced: Any

    @cached_property
    def scale(self) -> float:
        """Of POT's plan to the library's."""
        return float(self.a.sum()) if self.unbalanced is None else 1.0

    @property
    def value_linear(self) -> float:
        return self.scale * self.result.transport_cost

    @property
    def value(self) -> float:
        value, mass = self.scale * self.result.value, self.scale
        if self.unbalanced is not None:  # the objective; POT's of the KL problem is always 0
            return value
        if self.reg_type == "l2":  # POT minimises with reg / 2, and reports with reg
            masses = mass * self.result._plan_entries()[2]
            return self.value_linear + self.reg * float(masses @ masses)
        if self.reg_type == "entropy":
            value += self.reg * (_sum_x_log_x(self.a) + _sum_x_log_x(self.b))
        if self.reg:
            return value - self.reg * mass * float(np.log(mass))
        return self.value_linear

    @property
    def potentials(self) -> tuple[Doubles, Doubles] | None:
        u, v = self.result.u, self.result.v
        assert u is not None and v is not None
        if self.unbalanced is not None:
            return (u / self.reg, v / self.reg) if self.reg else None
        if self.reg_type in ("kl", "entropy"):  # logarithms of Sinkhorn's scalings
            with np.errstate(divide="ignore"):
                return u / self.reg + np.log(self.a), v / self.reg + np.log(self.b / self.scale)
        shift = (self.b @ v - self.a @ u) / (2 * self.scale)
        return u + shift, v - shift


class LazyPlan:
    """Computes the rows that an index asks for."""

    ndim = 2

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self.shape = len(answer.a), len(answer.b)

    def __getitem__(self, key: Any) -> Any:
        rows, columns = (*key, slice(None))[:2] if isinstance(key, tuple) else (key, slice(None))
        wanted, read = np.arange(self.shape[0])[rows], self._answer.result._plan_rows
        if isinstance(rows, slice) and rows.step in (None, 1):
            block = read(int(wanted[0]) if len(wanted) else 0, len(wanted))
        else:
            block = np.reshape([read(int(row), 1) for row in wanted.flat], (*wanted.shape, -1))
        return self._answer.scale * block[..., columns]


class OTResult:
    """Has the attributes of POT's class of this name. Plans are computed when first asked for."""

    value_quad = None

    def __init__(
        self, answer: Answer, kind: Any, lazy: bool = False, batch_size: int | None = None
    ) -> None:
        self._answer, self._batch_size = answer, batch_size
        self._kind = kind if kind == np.float32 else np.float64
        self.value, self.value_linear = np.float64(answer.value), np.float64(answer.value_linear)
        self.lazy_plan = LazyPlan(answer) if lazy else None
        self.log: dict[str, Any] | None = None
        is_exact, status = answer.result.method == "exact", answer.result.status
        self.status = status if status != "converged" else "Converged" if is_exact else None

    def __repr__(self) -> str:
        return f"OTResult(value={self.value}, value_linear={self.value_linear})"

    @cached_property
    def plan(self) -> Any:
        plan = self._answer.result.plan()
        plan *= self._answer.scale
        return plan.astype(self._kind, copy=False)

    @cached_property
    def sparse_plan(self) -> Any:
        from scipy.sparse import csr_matrix

        plan = self._answer.scale * self._answer.result.plan(sparse=True, threshold=0)
        return csr_matrix(plan, dtype=self._kind)

    @cached_property
    def potentials(self) -> tuple[Any, Any] | None:
        found = self._answer.potentials
        return found and (found[SOURCE].astype(self._kind), found[TARGET].astype(self._kind))

    @property
    def potential_a(self) -> Any:
        return self.potentials and self.potentials[SOURCE]

    @property
    def potential_b(self) -> Any:
        return self.potentials and self.potentials[TARGET]

    @cached_property
    def marginals(self) -> tuple[Any, Any]:
        plan = LazyPlan(self._answer)
        rows = self._batch_size or piece_rows(plan.shape[1])
        sent, received = np.empty(plan.shape[0]), np.zeros(plan.shape[1])
        for first in range(0, len(sent), rows):
            block = plan[first : first + rows]
            sent[first : first + rows] = block.sum(axis=1)
            received += block.sum(axis=0)
        return sent.astype(self._kind), received.astype(self._kind)

    @property
    def marginal_a(self) -> Any:
        return self.marginals[SOURCE]

    @property
    def marginal_b(self) -> Any:
        return self.marginals[TARGET]
