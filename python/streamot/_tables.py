"""Frames, posteriors and arrays with named axes, as the plain tables that the library reads."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import Doubles, doubles, real_array
from ._errors import InputError, warn

# The axes of xarray along which draws lie, the slowest first.
_DRAW_AXES = ("chain", "walker", "draw", "step", "sample", "__sample__")
# An axis of one of these names lists whole variables, as Dataset.to_array makes it.
_VARIABLE_AXES = ("variable", "parameter", "param", "column", "feature")
# Two leading axes are surely chains and draws if the second is so many times as long.
_CLEARLY_LONGER = 10


@dataclass
class Table:
    columns: list[Doubles | None]  # None for words or dates
    rows: int
    names: list[str] | None = None
    chains: Doubles | None = None


def _is_frame(given: Any) -> bool:
    return hasattr(given, "columns") and hasattr(given, "shape")


def _is_dataset(given: Any) -> bool:
    return hasattr(given, "data_vars") or hasattr(given, "posterior")


def is_table(given: Any) -> bool:
    """Whether it is more than one point a row, or has names."""
    if isinstance(given, Table):
        return True
    if type(given) is np.ndarray:
        return given.dtype.names is not None or given.ndim == 3
    has_fields = getattr(getattr(given, "dtype", None), "names", None) is not None
    has_axes = isinstance(getattr(given, "dims", None), tuple) or getattr(given, "ndim", 0) == 3
    return (
        has_fields
        or has_axes
        or _is_frame(given)
        or _is_dataset(given)
        or isinstance(given, Mapping)
    )


def _is_number(cell: Any) -> bool:
    try:
        return not math.isnan(float(cell))
    except (TypeError, ValueError):
        return False


def _numbers(column: Any, subject: str) -> NDArray[Any] | None:
    """None for words and dates. A few words among numbers are a fault."""
    array = np.asanyarray(column)
    if array.dtype.kind in "mMV":
        return None
    if array.dtype.kind not in "OSUT":
        return real_array(array, subject)
    try:
        return doubles(array)
    except (TypeError, ValueError):
        are_numbers = np.array([_is_number(cell) for cell in array.flat])
    if are_numbers.mean() < 0.5:
        return None
    row = int(np.argmin(are_numbers))
    raise InputError(f"{subject} holds {array.flat[row]!r} at [{row}], among numbers")


def _columns_of(matrix: NDArray[Any]) -> list[Doubles | None]:
    return list(doubles(matrix.T))


def _from_variables(variables: Iterable[tuple[Any, Any]], subject: str) -> Table:
    """Each has its rows along the first axis. Elements are named as Stan names them."""
    names: list[str] = []
    table = Table([], 0, names)
    for name, given in variables:
        shape = np.shape(given)
        if not shape or (names and shape[0] != table.rows):
            raise InputError(
                f"{name!r} of {subject} has the shape {shape}, where {table.rows or 'some'} draws "
                "are needed"
            )
        table.rows, width = shape[0], math.prod(shape[1:])
        array = _numbers(given, f"{name!r} of {subject}")
        table.columns += [None] * width if array is None else _columns_of(array.reshape(-1, width))
        indices = itertools.product(*(range(1, length + 1) for length in shape[1:]))
        names += [".".join(map(str, (name, *index))) for index in indices]
    return table


def _numbered(labels: Any) -> Doubles:
    return np.unique(np.asarray(labels), return_inverse=True)[1].astype(np.float64)


def _from_pandas(frame: Any, subject: str) -> Table:
    names = [
        ".".join(map(str, each)) if type(each) is tuple else str(each) for each in frame.columns
    ]
    if all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in set(frame.dtypes)):
        table = Table(_columns_of(frame.to_numpy(np.float64)), len(frame), names)
    else:
        columns = (
            column.astype(object).where(column.notna(), np.nan) if column.hasnans else column
            for _, column in frame.items()
        )
        table = _from_variables(zip(names, columns, strict=True), subject)
    if "chain" in frame.index.names:
        table.chains = _numbered(frame.index.get_level_values("chain"))
    return table


def _from_frame(frame: Any, subject: str) -> Table:
    if hasattr(frame, "iloc"):
        return _from_pandas(frame, subject)
    names = frame.column_names if hasattr(frame, "column_names") else frame.columns
    return _from_variables(((name, np.asarray(frame[name])) for name in names), subject)


def _chains_of(chains: int, draws: int) -> Doubles:
    return np.repeat(np.arange(chains, dtype=np.float64), draws)


def _draw_axes(dims: Sequence[Any]) -> list[Any]:
    return [axis for axis in _DRAW_AXES if axis in dims] or list(dims[:1])


def _pooled(array: Any, axes: list[Any]) -> NDArray[Any]:
    values = array.transpose(*axes, ...).values
    return np.reshape(values, (math.prod(values.shape[: len(axes)]), *values.shape[len(axes) :]))


def _chains_along(given: Any, axes: list[Any]) -> Doubles | None:
    if len(axes) > 1:
        return _chains_of(given.sizes[axes[0]], math.prod(given.sizes[axis] for axis in axes[1:]))
    is_stacked = "chain" in given.coords and given.coords["chain"].dims == tuple(axes)
    return _numbered(given.coords["chain"].values) if is_stacked else None


def _from_data_array(array: Any, subject: str) -> Table:
    axes = _draw_axes(array.dims)
    others = [axis for axis in array.dims if axis not in axes]
    if len(others) > 1 and axes[0] not in _DRAW_AXES:
        raise InputError(
            f"{subject} has the axes {array.dims}: name those of its draws chain and draw"
        )
    table = _from_variables([(array.name, _pooled(array, axes))], subject)
    labels = (
        array.coords[others[0]].values if len(others) == 1 and others[0] in array.coords else None
    )
    if labels is not None and (array.name is None or others[0] in _VARIABLE_AXES):
        table.names = [str(label) for label in labels]
    elif array.name is None:
        table.names = None
    table.chains = _chains_along(array, axes)
    return table


def _from_dataset(given: Any, subject: str) -> Table:
    """Variables that lack an axis of the draws, such as data, are left out."""
    dataset = getattr(given, "posterior", given)
    variables = dict(getattr(dataset, "data_vars", {}))
    dims = list(dict.fromkeys(axis for each in variables.values() for axis in each.dims))
    axes = _draw_axes(dims)
    kept = {name: each for name, each in variables.items() if {*axes} <= {*each.dims}}
    if not kept or not axes:
        raise InputError(f"{subject} has no variables with draws")
    if len(kept) < len(variables):
        warn(f"{subject}: leaving out {[*variables.keys() - kept]}, which lack the axes {axes}")
    table = _from_variables(((name, _pooled(each, axes)) for name, each in kept.items()), subject)
    table.chains = _chains_along(next(iter(kept.values())), axes)
    return table


def _from_mapping(given: Mapping[Any, Any], subject: str) -> Table:
    """Arrays of (draw, ...), or all of (chain, draw, ...)."""
    arrays = {name: np.asanyarray(each) for name, each in given.items()}
    leading = {each.shape[:2] for each in arrays.values()}
    if not arrays:
        raise InputError(f"{subject} is an empty dictionary")
    if len(leading) > 1 or len(first := leading.pop()) < 2 or first[0] >= first[1]:
        return _from_variables(arrays.items(), subject)
    chains, draws = first
    if draws < _CLEARLY_LONGER * chains:
        warn(f"{subject}: taking each array's first two axes as {chains} chains of {draws} draws")
    pooled = (
        (name, each.reshape(chains * draws, *each.shape[2:])) for name, each in arrays.items()
    )
    table = _from_variables(pooled, subject)
    table.chains = _chains_of(chains, draws)
    return table


def _from_fields(array: NDArray[Any], subject: str) -> Table:
    """The last axis counts the draws, and any before it the chains."""
    rows = array.reshape(-1)
    table = _from_variables(((name, rows[name]) for name in array.dtype.names or ()), subject)
    table.chains = (
        _chains_of(math.prod(array.shape[:-1]), array.shape[-1]) if array.ndim > 1 else None
    )
    return table


def _point_axes(text: Any, shape: tuple[int, ...], subject: str) -> list[int]:
    items = [] if text == "none" else str(text).split(",")
    axes = [int(item) - 1 if item.strip().isdigit() else -1 for item in items]
    if len({*axes}) < len(axes) or not all(0 <= axis < len(shape) for axis in axes):
        raise InputError(f"`point_axes` must list axes of {subject}, from 1 to {len(shape)}")
    return axes


def table_from(rows: NDArray[Any], names: Sequence[str] | None) -> Table:
    return Table(_columns_of(rows), len(rows), None if names is None else list(names))


def _from_array(array: NDArray[Any], subject: str, point_axes: Any) -> Table:
    """Of the axes that are pooled, the longest counts the draws, as in a file."""
    shape = array.shape
    if point_axes is None and array.ndim > 2 and (array.ndim > 3 or shape[0] >= shape[1]):
        raise InputError(
            f"{subject} must have the shape (points, dimension) or (chain, draw, parameter), not "
            f"{shape}; reshape(len(x), -1) makes each item a point, and `point_axes` names others"
        )
    if point_axes is None and array.ndim == 3 and shape[1] <= shape[2]:
        warn(f"{subject}: taking its shape {shape} as (chain, draw, parameter)")
    last = [array.ndim - 1] if array.ndim > 1 else []
    own = last if point_axes is None else _point_axes(point_axes, shape, subject)
    pooled = [axis for axis in range(array.ndim) if axis not in own]
    rows = math.prod(shape[axis] for axis in pooled)
    matrix = array.transpose(*pooled, *own).reshape(rows, math.prod(shape[axis] for axis in own))
    table = Table(_columns_of(matrix), rows)
    if len(pooled) > 1 and rows > 0:
        lengths = [shape[axis] for axis in pooled]
        longest = int(np.argmax(lengths))
        chains = np.arange(rows // lengths[longest], dtype=np.float64)
        chains = chains.reshape([1 if k == longest else each for k, each in enumerate(lengths)])
        table.chains = doubles(np.broadcast_to(chains, lengths).ravel())
    return table


def table_of(given: Any, subject: str, point_axes: Any = None) -> Table:
    if isinstance(given, Table):
        return given
    fields = getattr(getattr(given, "dtype", None), "names", None)
    is_named = fields or _is_frame(given) or _is_dataset(given) or isinstance(given, Mapping)
    if not is_named and (point_axes is not None or not hasattr(given, "dims")):
        return _from_array(real_array(given, subject), subject, point_axes)
    if point_axes is not None:
        raise InputError(f"`point_axes` is for arrays, and {subject} has named columns")
    if fields:
        return _from_fields(given, subject)
    if _is_frame(given):
        return _from_frame(given, subject)
    if hasattr(given, "dims") and hasattr(given, "dtype"):
        return _from_data_array(given, subject)
    return _from_dataset(given, subject) if _is_dataset(given) else _from_mapping(given, subject)
