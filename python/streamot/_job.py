"""Running a job: to its end, a step at a time, or by pushing samples."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import _library as c
from ._arguments import FilePath, address, as_rows, choose, doubles, piece_rows, whole
from ._distributions import as_function
from ._errors import Error, InputError, check, warn
from ._handle import Handle
from ._library import lib
from ._opening import open_barycenter, open_matrix, open_saved, open_sides
from ._option_table import describe_options
from ._progress import Progress, Watcher
from ._result import Result
from ._termination import unwinding_on_sigterm


def _watcher(progress: Progress, options: dict[str, Any]) -> Watcher:
    return Watcher(False if options.pop("quiet", False) and progress is None else progress)


def _advise(report: dict[str, Any]) -> None:
    if report["advice"] or report["status"] == "stalled":
        warn(report["advice"] or "the job has stalled above its tolerance")


def _run(handle: Handle, watcher: Watcher | None) -> dict[str, Any]:
    try:
        return handle.report(lib.sot_job_run_sized)
    finally:
        if watcher:
            watcher.clear()


def _release(handle: Handle) -> None:
    # After a second Ctrl-C the save is still going on, and the lock goes when the job is freed.
    if not handle.is_busy:
        handle.use(lib.sot_job_release_checkpoint)


def finish(handle: Handle, watcher: Watcher | None, is_saved: bool, *given: Any) -> Result:
    """Runs a job that has just been opened on the `given` sides, and lets go of its checkpoint."""
    result = Result(handle)
    result._samplers = [as_function(each) for each in given or (None, None)]
    with unwinding_on_sigterm(is_saved):
        try:
            result._report = handle.run_briefly() or _run(handle, watcher)
        except Error as error:
            if handle.unsaved_report:
                result._report, error.result = handle.unsaved_report, result
                error.args = (f"{error}; this exception's `result` holds the work",)
            raise
        finally:
            if is_saved:
                _release(handle)
    if watcher:
        watcher.conclude(result.to_dict())
    _advise(result.to_dict())
    return result


def _open(source: Any, target: Any, options: dict[str, Any], watcher: Watcher) -> Handle:
    costs = options.pop("cost_matrix", None)
    if [source is None, target is None] != [costs is not None] * 2:
        raise InputError("give either a source and a target, or a `cost_matrix`")
    if costs is not None:
        return open_matrix(costs, options, watcher)
    return open_sides(source, target, options, watcher)


def solve(
    source: Any = None, target: Any = None, *, progress: Progress = None, **options: Any
) -> Result:
    """Solves the transport from one measure to another.

    Ctrl-C saves the job to its checkpoint, and raises `KeyboardInterrupt`. So does an exception of
    a sampler, which arrives as it is. Advice comes as a `StreamOTWarning`.

    Parameters
    ----------
    source, target : each one of
        points, of shape (n, d) or (n,): anything with `__array__`;
        a frame, structured array, xarray or ArviZ object, dictionary of arrays, or array of
        (chain, draw, parameter), which is read by the rules of files;
        a name as the command spells it: a file, "normal:3", "uniform:2" and so on;
        a function `f(rng, count)` that gives `count` points, drawn from a NumPy `Generator`;
        an iterator of points or batches; a distribution of SciPy or scikit-learn; a `Mixture`.
    source_weights, target_weights : a vector or a file
        a weight or count for each point
    cost_matrix : a matrix or a file
        costs in place of the two measures; inf forbids a pair
    checkpoint : a path
        where the job saves itself. If it exists the job resumes; force=True replaces it, and
        resume=False refuses it.
    warm_start : a vector, a `Result` or a file
        the potential to start from
    groups : a vector or a file
        group-lasso: a label for each source point
    progress : bool or a function
        whether to show a bar, by default in terminals and notebooks unless quiet=True. A function
        gets the current numbers a few times a second and at the end; False stops the job.
    source_columns, target_columns, source_header, target_header : as in the command
        which columns count, and whether a file's first row names them. A cost matrix takes
        `columns` and `header`.
    point_axes, weight_column, burn_in, thin, grid : as in the command
        how both sides give their points. For one side alone there are source_point_axes,
        source_weight_column, source_burn_in, source_thin, source_grid, target_point_axes,
        target_weight_column, target_burn_in, target_thin and target_grid.
    decimal, encoding, dim, memory_limit, as_stored : as in the command
        how files and streams are read
    """
    watcher, is_saved = _watcher(progress, options), options.get("checkpoint") is not None
    return finish(_open(source, target, options, watcher), watcher, is_saved, source, target)


if solve.__doc__:
    solve.__doc__ = f"{solve.__doc__.rstrip()}\n{describe_options()}\n"


def resume(
    path: FilePath,
    source: Any = None,
    target: Any = None,
    *,
    progress: Progress = None,
    **options: Any,
) -> Result:
    """Goes on with a checkpoint, under the problem that is saved in it.

    The options give new budgets, which are totals over the job's life. A sampled side must be given
    again unless it is built in or a file.
    """
    os.stat(path)
    watcher = _watcher(progress, options)
    return finish(open_saved(path, source, target, options, watcher), watcher, True, source, target)


def barycenter(
    measures: Sequence[Any],
    count: int,
    *,
    shares: ArrayLike | None = None,
    progress: Progress = None,
    **options: Any,
) -> Result:
    """Finds `count` points of equal weight that average the measures, or compress a single one.

    They are the result's `points`, and minimise the sum of the squared Wasserstein distances to
    the measures, each times its share. `weights` may hold a vector or None for each measure. The
    other options are those of `solve` for budgets, checkpoints and files, `jitter` and `seed`.
    """
    if not isinstance(measures, list | tuple):
        raise TypeError("`measures` must be a list, even of one measure")
    if "atoms" in options:
        raise TypeError("a barycentre takes `count`, not `atoms`")
    options["atoms"] = whole("count", count, 1)
    watcher, is_saved = _watcher(progress, options), options.get("checkpoint") is not None
    return finish(open_barycenter(measures, shares, options, watcher), watcher, is_saved)


class Job(Result):
    """A job that you drive. It takes the arguments of `solve`, and either side may be `Pushed`.

    At any time it is also the `Result` so far. It holds its checkpoint until it is closed, as by
    the end of a `with` block.
    """

    def __init__(
        self, source: Any = None, target: Any = None, *, progress: Progress = False, **options: Any
    ) -> None:
        self._watcher = _watcher(progress, options)
        self._is_saved = options.get("checkpoint") is not None
        self._is_closed = False
        super().__init__(_open(source, target, options, self._watcher))
        self._samplers = [as_function(source), as_function(target)]

    @property
    def running(self) -> bool:
        """Whether it wants more steps or samples."""
        return not self._is_closed and bool(self._handle.use(lib.sot_job_running))

    @contextlib.contextmanager
    def _advancing(self) -> Iterator[None]:
        if self._is_closed:
            raise InputError("the job is closed")
        was_running, self._report = self.running, None
        yield
        if was_running and not self.running:
            self._watcher.clear()
            _advise(self.to_dict())

    def step(self) -> None:
        """Takes one step, unless the job has stopped."""
        with self._advancing():
            self._handle.use_aside(lambda job: check(lib.sot_job_step_sized(job, None, 0)))

    def run(self) -> None:
        """Runs until the job stops. An interrupted job goes on."""
        with self._advancing(), unwinding_on_sigterm(self._is_saved):
            self._report = _run(self._handle, self._watcher)

    def push(self, points: ArrayLike, side: str = "source") -> None:
        """Hands over samples of a `Pushed` side. The result does not depend on how they are cut."""
        which = choose("side", side, c.SIDES)
        rows = as_rows(self._in_order(points, which), "`points`")
        if rows.shape[1] != self._dim:
            raise InputError(f"`points` must have the shape (n, {self._dim}), not {rows.shape}")

        def push_piece(first: int) -> None:
            piece = doubles(rows[first : first + piece_rows(self._dim)])
            arguments = which, address(piece), len(piece)
            self._handle.use_aside(lambda job: check(lib.sot_job_push(job, *arguments)))

        with self._advancing():
            for first in range(0, len(rows), piece_rows(self._dim)):
                push_piece(first)

    def pushed(self, side: str = "source") -> int:
        """How many samples it has taken in its whole life: where to go on after a resume."""
        which = choose("side", side, c.SIDES)
        return int(self._handle.use(lambda job: lib.sot_job_pushed(job, which)))

    def end_push(self) -> None:
        """Ends the pushed streams: the job uses what it has, stops and saves."""
        with self._advancing():
            self._handle.use_aside(lambda job: check(lib.sot_job_end_push(job)))

    def stop(self) -> None:
        """Asks the job to save and stop. Any thread or signal handler may call it."""
        self._handle.request_stop()

    def save(self, path: FilePath | None = None, *, force: bool = False) -> None:
        """Writes its checkpoint now, or one at another path."""
        if path is None:
            self._handle.use_aside(lambda job: check(lib.sot_job_save(job)))
        else:
            super().save(path, force=force)

    def close(self) -> None:
        """Saves a job that is still running, and lets go of its checkpoint. It stays readable."""
        if self._handle.is_busy:
            self.stop()
        try:
            if self.running and self._is_saved:
                self.save()
        finally:
            self._is_closed = True
            self._watcher.clear()
            _release(self._handle)

    def __enter__(self) -> "Job":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
