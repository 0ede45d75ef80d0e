"""SIGTERM, as a scheduler sends it, saves a job before it ends the process."""

import contextlib
import ctypes
import os
import signal
import threading
from collections.abc import Iterator
from types import FrameType

# The handler in force, or None for the default. `signal.getsignal` misses one that was set from C.
_handler_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))


class _Terminated(BaseException):
    pass


def _terminate() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.raise_signal(signal.SIGTERM)


@contextlib.contextmanager
def unwinding_on_sigterm(has_checkpoint: bool) -> Iterator[None]:
    """A program's own handler stays in charge: if that raises, the job is saved as well."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (has_checkpoint and is_main) or _handler_of(signal.SIGTERM):
        yield
        return
    process, is_over, is_unwinding = os.getpid(), False, False

    def unwind(number: int, frame: FrameType | None) -> None:
        nonlocal is_unwinding
        if is_over or os.getpid() != process:  # a later handler calls this one, or a child does
            _terminate()
        if not is_unwinding:  # schedulers repeat it
            is_unwinding = True
            raise _Terminated

    signal.signal(signal.SIGTERM, unwind)
    own = unwind, _handler_of(signal.SIGTERM)
    try:
        yield
    except _Terminated:
        _terminate()
        # The first process of a container outlives a signal that it has no handler for.
        raise SystemExit(128 + signal.SIGTERM) from None
    finally:
        is_over = True
        # A sampler, or another thread, may have set a handler meanwhile.
        if (signal.getsignal(signal.SIGTERM), _handler_of(signal.SIGTERM)) == own:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
