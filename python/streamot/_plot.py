"""Pictures of a result, with Matplotlib."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import pyplot
from matplotlib.collections import LineCollection

from ._arguments import Doubles, choose
from ._errors import InputError
from ._library import SOURCE, TARGET

if TYPE_CHECKING:
    from ._result import Result

_BAND = 1.96  # standard errors either side of a 95% interval
# More arrows or pixels show more, until they hide each other or take long to draw.
_MOST_ARROWS = 300
_MOST_PIXELS = 512


def _history(result: "Result", name: str, axes: Any) -> tuple[Doubles, Doubles]:
    trace = result.trace
    if len(trace[name]) == 0:
        raise InputError("the job has no estimates yet")
    work_name = "samples" if result.samples else "iterations"
    work, values = np.maximum(trace[work_name], 1), trace[name]
    spread = _BAND * trace[f"{name}_stderr"]
    (line,) = axes.plot(work, values, ".-")
    if spread.any():
        axes.fill_between(work, values - spread, values + spread, color=line.get_color(), alpha=0.2)
    axes.set(xscale="log", xlabel=work_name, ylabel=name.replace("_", " "))
    return values - spread, values + spread


def _value(result: "Result", axes: Any) -> None:
    lower, upper = _history(result, "value", axes)
    # The first estimates can be far off, and would flatten the rest.
    low, high = lower[len(lower) // 3 :].min(), upper[len(upper) // 3 :].max()
    if high > low:
        axes.set_ylim(low - 0.15 * (high - low), high + 0.15 * (high - low))


def _error(result: "Result", axes: Any) -> None:
    _history(result, "marginal_error", axes)
    if (result.trace["marginal_error"] > 0).any():
        axes.set_yscale("log")


def _shown(result: "Result", side: int) -> Doubles:
    return result._cloud(side) if result._count(side) else result._preview(side)


def _map(result: "Result", axes: Any) -> None:
    if result.dim > 2:
        raise InputError(f"a map is drawn in one or two dimensions, and this job has {result.dim}")
    if result.method == "barycenter":
        points = _shown(result, TARGET)
        axes.plot(points[:, 0], points[:, -1] * (result.dim == 2), ".")
        return
    reverse = result._count(SOURCE) > 0 and result._count(TARGET) == 0
    start, end = (TARGET, SOURCE) if reverse else (SOURCE, TARGET)
    points = _shown(result, start)
    if result.dim == 1:
        points = np.sort(points, axis=0)
        axes.plot(points, result.map(points, reverse=reverse))
        axes.set(xlabel="point", ylabel="where it goes")
        return
    few = points[np.random.default_rng(0).permutation(len(points))[:_MOST_ARROWS]]
    paths = np.stack([few, result.map(few, reverse=reverse)], axis=1)
    axes.add_collection(LineCollection(list(paths), colors="grey", linewidths=0.4, alpha=0.6))
    for side, name in ((start, "from"), (end, "to")):
        axes.plot(*_shown(result, side).T, ".", markersize=2, label=name)
    axes.set_aspect("equal", "datalim")
    axes.legend(markerscale=4)


def _plan(result: "Result", axes: Any) -> None:
    """Sums the plan over blocks, a few rows at a time."""
    result._plan_rows(0, 0)
    rows, columns = result._count(SOURCE), result._count(TARGET)
    height, width = -(-rows // _MOST_PIXELS), -(-columns // _MOST_PIXELS)
    sums = [
        result._plan_rows(first, min(height, rows - first)).sum(axis=0)
        for first in range(0, rows, height)
    ]
    picture = np.add.reduceat(np.array(sums), np.arange(0, columns, width), axis=1)
    image = axes.imshow(picture, cmap="Greys", aspect="auto", extent=(0, columns, rows, 0))
    axes.figure.colorbar(image, ax=axes, label="mass")
    axes.set(xlabel="target point", ylabel="source point")


_PANELS = {"convergence": (_value, _error), "map": (_map,), "plan": (_plan,)}


def plot(result: "Result", what: str, axes: Any) -> Any:
    choose("what", what, list(_PANELS))
    painters = _PANELS[what]
    if axes is not None:
        painters[-1](result, axes)
        return axes.figure
    size = 5 * len(painters), 4
    figure, panels = pyplot.subplots(
        1, len(painters), figsize=size, layout="constrained", squeeze=False
    )
    try:
        for paint, panel in zip(painters, panels[0], strict=True):
            paint(result, panel)
    except BaseException:
        pyplot.close(figure)
        raise
    return figure
