"""What a job has found: its numbers, potentials, maps, plan and cells."""

import ctypes
import os
from ctypes import byref
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _library as c
from ._arguments import (
    Doubles,
    FilePath,
    address,
    as_rows,
    choose,
    copy_from,
    doubles,
    encode,
    piece_rows,
    real_array,
    whole,
)
from ._atomic import replacing, unnamed_file
from ._errors import InputError, check
from ._frames import rows_in_order
from ._handle import Handle, column_names
from ._library import SOURCE, TARGET, lib
from ._measures import open_measures, pointer_of, refuse_leftovers, side_requests
from ._options import table_options
from ._tables import is_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from scipy.sparse import csr_array


class Result:
    """The answer of `solve`, `resume`, `barycenter` or `load`.

    Its attributes are the keys of the command's JSON, with those that only some methods or options
    give, such as `duality_gap` and `value_lower`. The estimates are None until they are measured.
    It pickles whole, but for its Python samplers.
    """

    status: str
    method: str
    epsilon: float
    samples: int
    effective_samples: float
    iterations: int
    value: float
    value_stderr: float
    value_noise: float
    value_bias: float
    transport_cost: float
    transport_cost_stderr: float
    marginal_error: float
    marginal_error_stderr: float
    seconds: float
    isa: str
    dim: int
    column_names: list[str] | None
    advice: str | None

    def __init__(self, handle: Handle, report: dict[str, Any] | None = None) -> None:
        self._handle, self._report = handle, report
        # By side, the Python function that `cells` may draw from afresh.
        self._samplers: list[Any] = [None, None]

    def to_dict(self) -> dict[str, Any]:
        """The numbers, as the command prints them with --json."""
        if self._report is None:
            self._report = self._handle.report()
        return dict(self._report)

    def __getattr__(self, name: str) -> float:
        report = {} if name.startswith("_") else self._report or self.to_dict()
        if name not in report:
            hint = "; solve with bracket=True" if name in ("value_lower", "value_upper") else ""
            raise AttributeError(f"this result has no {name!r}{hint}")
        return report[name]  # type: ignore[no-any-return]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.to_dict()})

    def __repr__(self) -> str:
        parts = [f"status={self.status!r}", f"method={self.method!r}"]
        if self.value is not None:
            spread = f" +- {self.value_stderr:.2g}" if self.value_stderr else ""
            parts.append(f"value={self.value:.7g}{spread}")
            parts.append(f"marginal_error={self.marginal_error:.2g}, epsilon={self.epsilon:.4g}")
        parts.append(f"samples={self.samples}" if self.samples else f"iterations={self.iterations}")
        return f"{type(self).__name__}({', '.join(parts)}, seconds={self.seconds:.3g})"

    def _count(self, side: int) -> int:
        return int(self._handle.use(lambda job: lib.sot_job_count(job, side)))

    @property
    def _dim(self) -> int:
        return int(lib.sot_job_dim(self._handle.pointer))

    @property
    def _atom_side(self) -> int:
        return TARGET if self._count(TARGET) else SOURCE

    def _potential(self, side: int) -> Doubles | None:
        potential = np.empty(self._count(side))
        if len(potential) == 0 or self.method == "barycenter":
            return None
        self._handle.use(lambda job: check(lib.sot_job_potential(job, side, address(potential))))
        return potential

    @property
    def u(self) -> Doubles | None:
        """The potential at each source point; None for a sampler, where `map` gives it."""
        return self._potential(SOURCE)

    @property
    def v(self) -> Doubles | None:
        """The same for the target."""
        return self._potential(TARGET)

    def _cloud(self, side: int) -> Doubles:
        points = np.empty((self._count(side), self._dim))
        self._handle.use(lambda job: check(lib.sot_job_points(job, side, address(points), None)))
        return points

    @property
    def points(self) -> Doubles | None:
        """The barycentre, or the atoms: the target's points, or else the source's, or None."""
        side = self._atom_side
        return self._cloud(side) if self._count(side) else None

    @property
    def trace(self) -> dict[str, Doubles]:
        """The history of the estimates, by column, as `pandas.DataFrame` takes it."""

        def read(job: ctypes.c_void_p, column: int) -> Doubles:
            values = ctypes.c_void_p()
            return copy_from(values, lib.sot_job_trace(job, column, byref(values)))

        self.to_dict()
        return self._handle.use(
            lambda job: {name: read(job, column) for column, name in enumerate(c.TRACE_COLUMNS)}
        )

    def _preview(self, side: int) -> Doubles:
        def read(job: ctypes.c_void_p) -> Doubles:
            points = ctypes.c_void_p()
            return copy_from(points, lib.sot_job_preview(job, side, byref(points)), self._dim)

        return self._handle.use(read)

    def _in_order(self, points: Any, side: int) -> Any:
        if not is_table(points):
            return points
        return rows_in_order(
            points, "`points`", column_names(self._handle.pointer, side), self._dim
        )

    def map(
        self, points: ArrayLike, output: str = "mean", *, reverse: bool = False, seed: int = 0
    ) -> NDArray[Any]:
        """Sends points of the source through the transport, or with `reverse` those of the target.

        Parameters
        ----------
        points : (n, d), or a single point; (n,) on a line. For a cost matrix, indices.
            A frame's columns are found by name. Points come out in the order of `column_names`.
        output : what to give for each point
            "mean": the mean of where it goes. "draw": a destination at random, under `seed`.
            "index", "drawn_index": the row of its likeliest, or of a random, destination.
            "potential": its potential.
        """
        kind, dim = choose("output", output, c.OUTPUTS), self._dim
        array = real_array(self._in_order(points, int(bool(reverse))), "`points`")
        is_single = array.shape == ((dim,) if dim > 1 else ())
        rows = as_rows(array.reshape(1, dim) if is_single else array, "`points`")
        if rows.shape[1] != dim:
            raise InputError(f"`points` has the shape {array.shape}, but the dimension is {dim}")
        gives_points = output in ("mean", "draw")
        mapped = np.empty(rows.shape if gives_points else len(rows))
        rng = c.Rng()
        lib.sot_rng_seed(byref(rng), whole("seed", seed), 0)

        def map_piece(first: int) -> None:
            piece = doubles(rows[first : first + piece_rows(dim)])
            request = bool(reverse), kind, byref(rng), address(piece), len(piece)
            place, subject = address(mapped[first:]), f"in points[{first}:]" if first else None
            self._handle.use(lambda job: check(lib.sot_job_map_with(job, *request, place), subject))

        for first in range(0, max(len(rows), 1), piece_rows(dim)):
            map_piece(first)
        if gives_points:
            return mapped.reshape(array.shape)
        answers = mapped if output == "potential" else mapped.astype(np.int64)
        return answers.reshape(()) if is_single else answers

    def cells(
        self,
        output: str = "mean",
        *,
        reverse: bool = False,
        max_samples: int | None = None,
        seed: int = 0,
        source: Any = None,
        target: Any = None,
        **options: Any,
    ) -> Doubles:
        """A row for each atom; between two sets of points, for each of the target's.

        Parameters
        ----------
        output : "mean" or a "draw" of what it receives, its "mass", or the value's "gradient"
        reverse : between two sets of points, gives the source's rows
        max_samples, seed : of the fresh samples that a sampled side needs
        source, target : that side again, with its options as in `solve`, where the result was
            loaded or unpickled, and the side is neither built in nor a file
        """
        kind = choose("output", output, c.CELL_OUTPUTS)
        side = self._atom_side ^ bool(reverse)
        given = [source, target]
        if given[side] is not None:
            raise InputError(f"`{c.SIDES[side]}` is of no use: the job has those points")
        if given[1 - side] is None and not self._count(1 - side):
            given[1 - side] = self._samplers[1 - side]
        requests = side_requests(given[SOURCE], given[TARGET], options)
        sampler = open_measures(requests, options, self._dim)[1 - side]
        refuse_leftovers(options)
        count = self._count(side)
        rows = np.empty(count if output == "mass" else (count, self._dim))
        samples = 0 if max_samples is None else whole("max_samples", max_samples, 1)
        rest = samples, whole("seed", seed), address(rows)
        self._handle.use_aside(
            lambda job: check(lib.sot_job_cells(job, side, kind, pointer_of(sampler), *rest))
        )
        return rows

    def _plan_rows(self, first: int, count: int, rounded: bool = False) -> Doubles:
        plan = np.empty((count, self._count(TARGET)))
        rows = piece_rows(max(plan.shape[1], 1))

        def fill(start: int) -> None:
            piece = plan[start : start + rows]
            arguments = rounded, first + start, len(piece), address(piece)
            self._handle.use(lambda job: check(lib.sot_job_plan(job, *arguments)))

        # Even with no rows, as the library then refuses a job that has no plan.
        for start in range(0, max(count, 1), rows):
            fill(start)
        return plan

    def _plan_entries(
        self, rounded: bool = False, threshold: float = c.AUTO
    ) -> tuple[NDArray[np.int64], NDArray[np.int64], Doubles]:
        count = ctypes.c_size_t()

        def list_entries(room: int) -> tuple[NDArray[np.int64], NDArray[np.int64], Doubles]:
            arrays = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
            arguments = rounded, threshold, room, *map(address, arrays), byref(count)
            self._handle.use_aside(lambda job: check(lib.sot_job_plan_entries(job, *arguments)))
            return arrays

        # That is enough for an exact plan; others take a second pass.
        rows, columns, masses = list_entries(self._count(SOURCE) + self._count(TARGET))
        if count.value > len(masses):
            return list_entries(count.value)
        return rows[: count.value], columns[: count.value], masses[: count.value]

    @overload
    def plan(self, *, sparse: Literal[False] = False, round: bool = False) -> Doubles: ...

    @overload
    def plan(
        self, *, sparse: Literal[True], round: bool = False, threshold: float | None = None
    ) -> "csr_array": ...

    def plan(
        self, *, sparse: bool = False, round: bool = False, threshold: float | None = None
    ) -> "Doubles | csr_array":
        """The plan between two sets of points, with a row for each source point.

        Parameters
        ----------
        sparse : gives a SciPy `csr_array`, and never holds the dense plan
        round : moves the plan onto the exact marginals
        threshold : keeps only the entries above it, in a sparse plan
        """
        if not sparse and threshold is not None:
            raise InputError("`threshold` needs sparse=True")
        if not sparse:
            return self._plan_rows(0, self._count(SOURCE), bool(round))
        from scipy.sparse import csr_array

        level = c.AUTO if threshold is None else float(threshold)
        rows, columns, masses = self._plan_entries(bool(round), level)
        shape = self._count(SOURCE), self._count(TARGET)
        return csr_array((masses, (rows, columns)), shape=shape)

    def plot(self, what: str = "convergence", *, ax: "Axes | None" = None) -> "Figure":
        """Draws the "convergence", the "map" or the "plan" with Matplotlib, in `ax` if given."""
        from ._plot import plot

        return plot(self, what, ax)

    def _export(self, descriptor: int) -> None:
        own = os.dup(descriptor)  # an interrupted caller closes its own while the work goes on

        def export(job: ctypes.c_void_p) -> None:
            try:
                check(lib.sot_job_export(job, own))
            finally:
                os.close(own)

        self._handle.use_aside(export)

    def save(self, path: FilePath, *, force: bool = False) -> None:
        """Writes a checkpoint, for `load`, `resume` and the command. `force` may replace a file."""
        self._handle.check_output(encode(path))
        with replacing(path, force) as file:
            self._export(file.fileno())

    def __bytes__(self) -> bytes:
        """The contents of a checkpoint, which `from_bytes` reads."""
        with unnamed_file() as file:
            self._export(file.fileno())
            file.seek(0)
            return file.read()

    @staticmethod
    def from_bytes(checkpoint: bytes, *, threads: int | None = None) -> "Result":
        """Reads the contents of a checkpoint."""
        options, checkpoint = table_options({"threads": threads}), bytes(checkpoint)
        arguments = checkpoint, len(checkpoint), byref(options)
        return Result(Handle(checkpoint).open(lib.sot_job_import, *arguments))

    def __reduce__(self) -> tuple[Any, ...]:
        return Result.from_bytes, (bytes(self),), {"_report": self.to_dict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The release that pickled it may have had fewer keys."""
        self._report = self.to_dict() | state["_report"]


def load(path: FilePath, *, threads: int | None = None) -> Result:
    """Reads a checkpoint, of Python or of the command. Its job may be running, and is left so."""
    os.stat(path)
    options = table_options({"threads": threads})
    return Result(Handle().open(lib.sot_job_load, encode(path), byref(options)))
