"""Keyword arguments as a sot_options."""

import ctypes
import difflib
import numbers
from ctypes import byref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _library as c
from ._arguments import as_vector, encode, is_name
from ._errors import InputError, check
from ._files import OWN_KEYWORDS, SHARED_KEYWORDS, load_array
from ._library import lib
from ._option_table import OPTIONS
from ._worker import take_notice

# To suggest in place of a misspelt keyword.
_KEYWORDS = [
    *OPTIONS,
    *SHARED_KEYWORDS,
    *(f"{side}_{keyword}" for side in c.SIDES for keyword in ("weights", *OWN_KEYWORDS)),
    *("checkpoint", "resume", "force", "cost_matrix", "groups", "warm_start", "progress", "quiet"),
]


def _as_text(keyword: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if type(value) in (int, float) and OPTIONS[keyword].argument:
        return repr(value)
    if getattr(value, "ndim", None) is not None:
        value = value.tolist()
    if OPTIONS[keyword].argument is None and value in (False, True):
        return "true" if value else "false"
    if isinstance(value, tuple | list):
        return ",".join(_as_text(keyword, each) for each in value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        hint = "; costs of your own go in `cost_matrix`" if keyword == "cost" else ""
        raise TypeError(f"`{keyword}` cannot be {value!r}{hint}")
    return str(value) if isinstance(value, numbers.Integral) else repr(float(value))


def table_options(given: dict[str, Any]) -> c.Options:
    """Takes the options of the library's table, and refuses any other. None means the default."""
    options = c.Options()
    lib.sot_options_init_sized(byref(options), ctypes.sizeof(options))
    options.notice = take_notice
    for keyword, value in given.items():
        if keyword not in OPTIONS:
            close = [] if keyword in _KEYWORDS else difflib.get_close_matches(keyword, _KEYWORDS, 1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"unexpected keyword argument {keyword!r}{hint}")
        if value is not None:
            text = encode(_as_text(keyword, value))
            check(lib.sot_options_set(byref(options), OPTIONS[keyword].name, text))
    return options


def set_checkpoint(options: c.Options, path: Any, resume: bool | None, force: bool) -> None:
    if resume and force:
        raise InputError("give resume=True or force=True, not both")
    if path is None and (resume or options.checkpoint_every != c.AUTO):
        raise InputError(f"`{'resume' if resume else 'checkpoint_every'}` needs a `checkpoint`")
    if path is not None:
        options.checkpoint = encode(path)
    existing = "replace" if force else "resume" if resume is None or resume else "refuse"
    options.existing = c.EXISTING.index(existing)


def set_groups(options: c.Options, groups: Any) -> None:
    """Labels that are not whole numbers, such as names, are numbered in their sorted order."""
    labels: NDArray[Any]
    if is_name(groups):
        labels = load_array(groups, "labels", {})[:, 0]
    else:
        labels = np.asarray(groups)
        if labels.ndim != 1 or (labels != labels).any():
            raise InputError("`groups` must be a vector of labels, with none missing")
        if labels.dtype.kind not in "iu":
            labels = np.unique(labels, return_inverse=True)[1]
    options.groups_array = codes = np.ascontiguousarray(labels, np.int64)
    options.groups, options.groups_count = codes.ctypes.data, len(codes)


def set_warm_start(options: c.Options, potential: Any) -> None:
    options.warm_start_array = vector = as_vector(potential, "`warm_start`")
    options.warm_start, options.warm_start_count = vector.ctypes.data, len(vector)
