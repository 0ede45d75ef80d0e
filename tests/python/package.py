"""The package under test. Any advice that a test does not expect is an error."""

import contextlib
import subprocess
import sys
import warnings

import harness

streamot = harness.load_package()

warnings.simplefilter("error", streamot.StreamOTWarning)


@contextlib.contextmanager
def warns(*words):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught
    messages = [str(each.message) for each in caught]
    assert any(all(word in message for word in words) for message in messages), messages


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(*arguments, **options)


def numbers(report):
    """Those that do not depend on the clock, on names, or on who words the advice."""
    report = report if isinstance(report, dict) else report.to_dict()
    others = ("seconds", "advice", "column_names")
    return {key: value for key, value in report.items() if key not in others}


def start(code, **options):
    command = [sys.executable, "-c", f"import numpy as np, streamot\n{code}"]
    return subprocess.Popen(command, text=True, stdout=subprocess.PIPE, **options)
