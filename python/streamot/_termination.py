"""SIGTERM, as a scheduler sends it, saves a job before it ends the process."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator
from types import FrameType


class _Terminated(BaseException):
    pass


def _terminate() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.raise_signal(signal.SIGTERM)


@contextlib.contextmanager
def unwinding_on_sigterm(has_checkpoint: bool) -> Iterator[None]:
    """A program's own handler stays in charge: if that raises, the job is saved as well."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (has_checkpoint and is_main) or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    process = os.getpid()

    def unwind(number: int, frame: FrameType | None) -> None:
        if os.getpid() != process:  # a sampler has forked
            _terminate()
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # schedulers repeat it
        raise _Terminated

    signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    except _Terminated:
        _terminate()
        # The first process of a container outlives a signal that it has no handler for.
        raise SystemExit(128 + signal.SIGTERM) from None
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
