"""The progress of a running job, as a bar or through the user's function."""

import shutil
import sys
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeAlias

from . import _library as c
from ._handle import report_of
from ._worker import Abandoned, in_caller, is_aside

Progress: TypeAlias = bool | Callable[[Any], bool | None] | None

# Between reports: less looks livelier, and asks for the GIL more often.
_SECONDS = 0.2
_BAR_WIDTH = 12


def _is_watched() -> bool:
    """Whether standard error leads to a terminal or a notebook."""
    is_notebook = type(sys.stderr).__module__.startswith(("ipykernel", "marimo"))
    return is_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s"


def _line(state: SimpleNamespace) -> str:
    left = state.seconds_left
    filled = 0 if left is None else int(_BAR_WIDTH * state.seconds / (state.seconds + left))
    parts = [f"{state.samples:.3g} samples" if state.samples else f"{state.iterations} iterations"]
    if left is not None:
        parts.append(f"{_duration(left)} left")
    if state.value is not None:
        parts.append(f"error {state.marginal_error:.2g}")
        parts.append(f"value {state.value:.6g} +- {state.value_stderr:.1g}")
    return f"[{'#' * filled:.<{_BAR_WIDTH}}] {', '.join(parts)}"


class Watcher:
    def __init__(self, progress: Progress) -> None:
        self._function = progress if callable(progress) else None
        self._has_bar = _is_watched() if progress is None else bool(progress) and not self._function
        self._shown = 0

    def attach(self, options: c.Options) -> None:
        """Even with nothing to show: the library records a trace only for a job that is watched."""
        options.progress, options.progress_data = _REPORT, self
        options.progress_every = _SECONDS

    def _show(self, text: str) -> None:
        text = text[: shutil.get_terminal_size().columns - 1]
        try:
            print(f"\r{text:<{self._shown}}", end="" if text else "\r", file=sys.stderr, flush=True)
        except (OSError, ValueError):  # a terminal that has gone away must not end the job
            self._has_bar = False
        self._shown = len(text)

    def clear(self) -> None:
        if self._shown:
            self._show("")

    def conclude(self, report: dict[str, Any]) -> None:
        if self._function:
            self._function(SimpleNamespace(**report, seconds_left=0.0))

    def report(self, result: Any) -> bool:
        state = result.contents
        # Outside a worker, ctypes would swallow what the user's function raises.
        if not (self._function or self._has_bar) or not is_aside():
            return True
        left = state.seconds_left if state.seconds_left >= 0 else None
        seen = SimpleNamespace(**report_of(state), seconds_left=left)
        try:
            return in_caller(lambda: self._goes_on(seen))
        except Abandoned:
            return False

    def _goes_on(self, state: SimpleNamespace) -> bool:
        if self._function:
            answer = self._function(state)
            return answer is None or bool(answer)
        self._show(_line(state))
        return True


_REPORT = c.ProgressFn(Watcher.report)
