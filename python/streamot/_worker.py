"""Long calls of the library run in a worker thread, while the calling thread waits in Python.

The caller can then take a signal at any time. It also runs the user's samplers and callbacks, which
so see its thread-local state, and raise their exceptions in it.
"""

import collections
import contextlib
import os
import queue
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from ._errors import SamplerError, text_of, warn
from ._forks import in_callbacks
from ._library import NoticeFn

T = TypeVar("T")

# A signal that another thread receives waits this long at most. Less wakes the caller more often.
_POLL_SECONDS = 0.1


class Abandoned(Exception):
    """The caller is raising an exception, and runs no more errands."""


class _Call:
    def __init__(self, work: Callable[[], Any]) -> None:
        self.work = work
        self.claim = threading.Lock()  # by the worker to begin, or by the caller to prevent that
        self.errands: queue.SimpleQueue[Callable[[], Any] | None] = queue.SimpleQueue()
        self.replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.notices: collections.deque[bytes] = collections.deque()
        self.abandoned = self.done = False
        self.value: Any = None
        self.error: BaseException | None = None

    def next_errand(self) -> Callable[[], Any] | None:
        with contextlib.suppress(queue.Empty):
            return self.errands.get(timeout=_POLL_SECONDS)
        return None

    def give_notices(self) -> None:
        while self.notices:
            warn(text_of(self.notices.popleft()))


_idle: list[queue.SimpleQueue[_Call]] = []
_current = threading.local()
os.register_at_fork(after_in_child=_idle.clear)


def _perform(call: _Call, inbox: queue.SimpleQueue[_Call]) -> None:
    _current.call = call
    try:
        if call.claim.acquire(blocking=False):
            call.value = call.work()
    except BaseException as error:
        call.error = error
    _current.call = None
    del call.work
    _idle.append(inbox)
    call.done = True
    call.errands.put(None)


def _serve(inbox: queue.SimpleQueue[_Call]) -> None:
    while True:
        _perform(inbox.get(), inbox)


def _find_worker() -> queue.SimpleQueue[_Call]:
    with contextlib.suppress(IndexError):
        return _idle.pop()
    inbox: queue.SimpleQueue[_Call] = queue.SimpleQueue()
    threading.Thread(target=_serve, args=(inbox,), name="streamot", daemon=True).start()
    return inbox


def _wind_up(call: _Call, stop: Callable[[], None] | None, is_in_errand: bool) -> None:
    """Waits for work that will end soon, and may be saving. A second Ctrl-C ends the wait."""
    if call.claim.acquire(blocking=False):
        return
    if stop and not call.done:
        stop()
    call.abandoned = True
    call.replies.put(None)
    while (stop or is_in_errand) and not call.done:
        call.next_errand()
    if stop and call.error and not isinstance(call.error, SamplerError):
        warn(str(call.error))


def _run_errand(errand: Callable[[], T]) -> T:
    caller = threading.get_ident()
    is_nested = caller in in_callbacks
    try:
        in_callbacks.add(caller)
        return errand()
    finally:
        if not is_nested:
            in_callbacks.discard(caller)


def run_aside(work: Callable[[], T], stop: Callable[[], None] | None = None) -> T:
    """If the caller meets an exception, `stop` asks the work to end; without one it is left to."""
    call = _Call(work)
    errand = None
    try:
        _find_worker().put(call)
        while not call.done:
            if errand := call.next_errand():
                call.replies.put(_run_errand(errand))
                errand = None
            call.give_notices()
    except BaseException:
        _wind_up(call, stop, errand is not None)
        raise
    call.give_notices()
    if call.error:
        raise call.error
    return cast(T, call.value)


def is_aside() -> bool:
    return getattr(_current, "call", None) is not None


def in_caller(errand: Callable[[], T]) -> T:
    """For callbacks of the library: runs a function in the thread that called `run_aside`."""
    call: _Call = _current.call
    if not call.abandoned:
        call.errands.put(errand)
        reply = call.replies.get()
        if not call.abandoned:
            return cast(T, reply)
    raise Abandoned


def _take_notice(_data: int, message: bytes) -> None:
    if call := getattr(_current, "call", None):
        call.notices.append(message)
    else:
        warn(text_of(message))


take_notice = NoticeFn(_take_notice)
