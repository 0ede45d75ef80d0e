"""TAP for Python tests, and the command under test.

A script defines functions named test_*, and ends with harness.main(). Each runs in a new,
empty working folder. Arguments of the script select tests by part of their name.
"""

import contextlib
import importlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path

SOURCE = Path(os.environ["SOT_SOURCE_DIR"])
BUILD = Path(os.environ["SOT_BUILD_DIR"])
STREAMOT = str(BUILD / "streamot")
SANITIZED = "-fsanitize" in os.environ.get("CFLAGS", "")


class Skip(Exception):
    """Raised by a test that cannot run on this machine, with the reason."""


def skip_if_sanitized():
    """For a long run that takes no path which a shorter one does not."""
    if SANITIZED:
        raise Skip("too slow under the sanitizers")


def load_package():
    """Imports streamot, or skips the whole script."""
    if SANITIZED:
        print("1..0 # SKIP Python cannot load a library that is built with sanitizers")
        sys.exit()
    return importlib.import_module("streamot")


def need(module):
    """Imports an optional module, or skips the test."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        raise Skip(f"there is no {module}") from None


@contextlib.contextmanager
def raises(kind, *words):
    """Checks that the block raises this kind of exception, with each word in its message."""
    try:
        yield
    except kind as error:
        assert all(word in str(error) for word in words), f"{words} are not all in {error!r}"
    else:
        raise AssertionError(f"no {kind.__name__} was raised")


def run(*arguments, status=0, **options):
    """Runs the command and checks its exit status, unless that is None."""
    command = [STREAMOT, *map(str, arguments)]
    options.setdefault("text", True)
    options.setdefault("timeout", 600)
    done = subprocess.run(command, capture_output=True, check=False, **options)
    assert status in (None, done.returncode), f"{command} gave {done.returncode}: {done.stderr}"
    return done


def report(*arguments, **options):
    """Runs a subcommand with --json and returns its result."""
    return json.loads(run(*arguments, "--json", **options).stdout)


def solve(*arguments, **options):
    return report("solve", *arguments, **options)


def refused(*arguments, naming, status=2, **options):
    """Checks that the command fails with a message that holds each of the given words."""
    message = run(*arguments, status=status, **options).stderr
    for word in [naming] if isinstance(naming, str) else naming:
        assert word in message, f"{word!r} is not in {message!r}"


def near(got, expected, tolerance):
    assert abs(got - expected) <= tolerance, f"{got} is not {expected} within {tolerance}"


def _outcome(number, name, test):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        try:
            test()
        except Skip as reason:
            return f"ok {number} - {name} # SKIP {reason}"
        except Exception:
            detail = "".join(f"\n# {line}" for line in traceback.format_exc().splitlines())
            return f"not ok {number} - {name}{detail}"
    return f"ok {number} - {name}"


def main():
    # A shell ignores SIGINT in background jobs, and the commands under test would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    wanted = sys.argv[1:] or [""]
    tests = [
        (name.removeprefix("test_").replace("_", " "), test)
        for name, test in vars(sys.modules["__main__"]).items()
        if name.startswith("test_") and any(part in name for part in wanted)
    ]
    if not tests:
        sys.exit(f"no test matches {wanted}")
    print(f"1..{len(tests)}", flush=True)
    failed = False
    for number, (name, test) in enumerate(tests, 1):
        outcome = _outcome(number, name, test)
        print(outcome, flush=True)
        failed |= outcome.startswith("not ok")
    sys.exit(int(failed))
