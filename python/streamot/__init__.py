"""Optimal transport between distributions that can only be sampled.

`solve` takes two measures, and gives a `Result` with error bars and a map. Its `checkpoint` lets a
job go on after a kill. These modules are imported on use:

pot      `solve` and `solve_sample`, to stand in for POT's
sklearn  a transformer for scikit-learn
torch    a differentiable loss for PyTorch
flow     pairs of noise and data for flow matching
"""

import importlib
from types import ModuleType

from ._errors import (
    CheckpointError,
    Error,
    InputError,
    NumericError,
    SamplerError,
    StorageError,
    StreamOTWarning,
)
from ._job import Job, barycenter, resume, solve
from ._library import lib as _lib
from ._measures import Mixture, Pushed, sample
from ._result import Result, load

__all__ = [
    "CheckpointError",
    "Error",
    "InputError",
    "Job",
    "Mixture",
    "NumericError",
    "Pushed",
    "Result",
    "SamplerError",
    "StorageError",
    "StreamOTWarning",
    "barycenter",
    "load",
    "resume",
    "sample",
    "solve",
]
__version__: str = _lib.sot_version().decode()

# Pickles and tracebacks then hold the public names, which last from one release to the next.
for _name in __all__:
    globals()[_name].__module__ = __name__
Result.from_bytes.__module__ = __name__


def __getattr__(name: str) -> ModuleType:
    if name in ("flow", "pot", "sklearn", "torch"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
