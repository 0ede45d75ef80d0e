"""A child of fork has only the thread that forked, so it must get no lock that another holds."""

import os
import threading
import time
import weakref
from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")

# A call may be waiting for a silent pipe, so a fork waits no longer than this. Less would leave a
# child without the jobs that take long to pickle.
_PATIENCE_SECONDS = 10
# A longer pause wakes the waiting fork less often, and delays it.
_PAUSE_SECONDS = 0.001


class JobLock:
    """Lets one call at a time into a job. A fork waits for it, but for a run or a callback."""

    def __init__(self) -> None:
        self._is_torn = False
        self._renew()
        _locks.add(self)

    def _renew(self) -> None:
        self._lock = threading.Lock()
        # The threads that wait for a worker's call, and meanwhile run its callbacks.
        self.callers: set[int] = set()

    def call(self, work: Callable[[], T], caller: int, is_run: bool = False) -> T:
        """`caller` is the thread that the work is done for."""
        if self._is_torn:
            raise RuntimeError(
                "this job was at work when the process forked, and is of no use here"
            )
        with self._lock:
            try:
                with _entrance:
                    _at_work[self] = None if is_run else caller
                return work()
            finally:
                _at_work.pop(self, None)

    @property
    def is_held(self) -> bool:
        return self._lock.locked()


_locks: weakref.WeakSet[JobLock] = weakref.WeakSet()
# With the caller of each call that a fork waits for.
_at_work: dict[JobLock, int | None] = {}
_entrance = threading.RLock()
# The callers that are in the user's code, which may itself be waiting for a fork.
in_callbacks: set[int] = set()


def _awaits_a_call() -> bool:
    return bool(set(_at_work.copy().values()) - in_callbacks - {None, threading.get_ident()})


def _before_fork() -> None:
    _entrance.acquire()
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while _awaits_a_call() and time.monotonic() < deadline:
        time.sleep(_PAUSE_SECONDS)


def _in_parent() -> None:
    _entrance.release()


def _in_child() -> None:
    global _entrance
    _entrance = threading.RLock()
    in_callbacks.clear()
    for lock in _locks:
        lock._renew()
    while _at_work:
        _at_work.popitem()[0]._is_torn = True


os.register_at_fork(before=_before_fork, after_in_parent=_in_parent, after_in_child=_in_child)


class cached_property(Generic[T]):
    """That of functools holds a lock for the whole class, before Python 3.12."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value
