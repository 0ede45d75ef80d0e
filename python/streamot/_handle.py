"""A job of the library: who may call it when, and when it is freed."""

import ctypes
import os
import threading
import time
from collections.abc import Callable
from ctypes import byref
from typing import Any, TypeVar

from . import _library as c
from ._errors import check, text_of
from ._forks import JobLock
from ._frames import names_from
from ._library import lib
from ._outputs import check_not_input
from ._worker import run_aside

T = TypeVar("T")

# A small job takes steps for so long in the calling thread, to save the hand-over to a worker.
# It must be well below the time to the first report of progress.
_INLINE_SECONDS = 0.02


def report_of(result: c.Result) -> dict[str, Any]:
    """The keys of the command's JSON, but for `dim` and `column_names`."""
    knows_epsilon = result.epsilon > 0 or result.measured or result.iterations > 0
    estimates = (*c.ESTIMATES, "value_noise", "value_bias")
    return {
        "status": lib.sot_job_status_name(result.status).decode(),
        "method": result.method.decode(),
        "epsilon": result.epsilon if knows_epsilon else None,
        "samples": result.samples,
        "effective_samples": result.effective_samples,
        "iterations": result.iterations,
        **{name: getattr(result, name) if result.measured else None for name in estimates},
        "seconds": result.seconds,
        "isa": result.isa.decode(),
        "advice": result.advice and text_of(result.advice),
        **{each.name.decode(): each.value for each in result.figures[: result.figures_count]},
    }


def column_names(job: ctypes.c_void_p, side: int) -> list[str] | None:
    return names_from(lambda k: lib.sot_job_column_name(job, side, k), lib.sot_job_dim(job))


def _ends_quickly(job: ctypes.c_void_p) -> bool:
    if not (lib.sot_job_count(job, c.SOURCE) and lib.sot_job_count(job, c.TARGET)):
        return False  # a step of a sampled method is long, however few the points
    deadline = time.monotonic() + _INLINE_SECONDS
    while lib.sot_job_running(job) and time.monotonic() < deadline:
        check(lib.sot_job_step_sized(job, None, 0))
    return not lib.sot_job_running(job)


class Handle:
    """Owns a sot_job, and whatever that points into."""

    def __init__(self, *kept: object, is_small: bool = False) -> None:
        """A small job opens quickly, and has no samplers in Python."""
        self._is_small = is_small
        self.pointer = ctypes.c_void_p()
        self._kept = kept
        self.unsaved_report: dict[str, Any] = {}  # of a run whose save has failed
        self._lock = JobLock()
        self._process = os.getpid()

    def open(self, function: Any, *arguments: object) -> "Handle":
        def work() -> None:
            check(function(*arguments, byref(self.pointer)))

        if self._is_small:
            work()
        else:
            run_aside(work)
        return self

    def _refuse_reentry(self) -> None:
        if threading.get_ident() in self._lock.callers:
            raise RuntimeError("a job cannot be used from its own sampler or progress callback")

    def use(self, work: Callable[[ctypes.c_void_p], T]) -> T:
        """For a short call that has no callbacks."""
        self._refuse_reentry()
        return self._lock.call(lambda: work(self.pointer), threading.get_ident())

    def use_aside(self, work: Callable[[ctypes.c_void_p], T], stoppable: bool = False) -> T:
        caller = threading.get_ident()

        def locked() -> T:
            return self._lock.call(lambda: work(self.pointer), caller, is_run=stoppable)

        self._refuse_reentry()
        try:
            self._lock.callers.add(caller)
            return run_aside(locked, self.request_stop if stoppable else None)
        finally:
            self._lock.callers.discard(caller)

    def report(
        self, function: Any = lib.sot_job_result_sized, inline: bool = False
    ) -> dict[str, Any]:
        """Calls a function that fills a sot_result."""

        def work(job: ctypes.c_void_p) -> dict[str, Any]:
            result = c.Result()
            status = function(job, byref(result), ctypes.sizeof(result))
            shape = {
                "dim": lib.sot_job_dim(job) or None,
                "column_names": column_names(job, c.SOURCE),
            }
            report = report_of(result) | shape if result.size else {}
            self.unsaved_report = report if status else {}
            check(status)
            return report

        if inline:
            return self.use(work)
        return self.use_aside(work, stoppable=function is lib.sot_job_run_sized)

    def run_briefly(self) -> dict[str, Any] | None:
        """The report of a new job, if it is small and soon over."""
        is_over = self._is_small and self.use(_ends_quickly)
        return self.report(inline=True) if is_over else None

    def check_output(self, path: bytes) -> None:
        for each in self._kept:
            if isinstance(each, c.Options):
                check_not_input(path, each)
        self.use(lambda job: check(lib.sot_job_check_not_input(job, path)))

    def request_stop(self) -> None:
        lib.sot_job_request_stop(self.pointer)

    @property
    def is_busy(self) -> bool:
        return self._lock.is_held

    # The defaults outlast the module at exit. A child of fork may have got the job in mid-step.
    def __del__(self, free: Any = lib.sot_job_free, process: Any = os.getpid) -> None:
        if process() == self._process:
            free(self.pointer)
