"""The other end of probe.c: loads arrays and measures through the library."""

import contextlib
import functools
import os
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import harness

POINTS, VECTOR, WEIGHTS, LABELS, COSTS = range(5)
YES, NO = 1, 2
FLOAT32, FLOAT64 = 2, 3
ARGUMENT, INPUT, MEMORY, IO, SAMPLER = range(1, 6)
VERSION = 8


@dataclass
class Reply:
    notices: list = field(default_factory=list)
    origin: str = ""
    names: list = field(default_factory=list)
    chains: int = 0
    row_chains: list = field(default_factory=list)
    status: int = 0
    message: str = ""
    values: np.ndarray = None
    total: int = 0
    first: int = 0
    fingerprint: int = 0


class Probe(contextlib.AbstractContextManager):
    def __init__(self, preexec_fn=None, **environment):
        self.process = subprocess.Popen(
            [harness.BUILD / "tests/samplers/probe"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | environment,
            preexec_fn=preexec_fn,
            restore_signals=False,
        )

    def __exit__(self, *exception):
        self.process.communicate()
        assert self.process.returncode == 0, "the probe crashed or leaked"

    def attempt(self, **request):
        fields = (f"{key}={value}" for key, value in (request | {"folder": Path.cwd()}).items())
        self.process.stdin.write(os.fsencode("\t".join(fields) + "\n"))
        self.process.stdin.flush()
        reply = Reply()
        while True:
            word, _, rest = self.process.stdout.readline().decode().rstrip("\n").partition(" ")
            if word == "notice":
                reply.notices.append(rest)
            elif word == "origin":
                reply.origin = rest
            elif word == "name":
                reply.names.append(rest)
            elif word == "chains":
                reply.chains, *reply.row_chains = map(int, rest.split())
            elif word == "error":
                status, reply.message = rest.split(" ", 1)
                reply.status = int(status)
                return reply
            else:
                assert word == "ok", f"the probe broke down on {request}"
                rows, columns, reply.total, reply.first, reply.fingerprint = map(int, rest.split())
                data = self.process.stdout.read(8 * rows * columns)
                reply.values = np.frombuffer(data).reshape(rows, columns)
                return reply

    def ask(self, **request):
        reply = self.attempt(**request)
        assert reply.status == 0, reply.message
        return reply

    def refuses(self, naming, status=INPUT, **request):
        reply = self.attempt(**request)
        assert reply.status == status, f"{request} gave {reply}"
        for word in [naming] if isinstance(naming, str) else naming:
            assert word in reply.message, f"{word!r} is not in {reply.message!r}"


shared = functools.cache(Probe)


def ask(**request):
    return shared().ask(**request)


def refuses(naming, **request):
    shared().refuses(naming, **request)


def reads(path, expected, noticing=None, **options):
    """Checks the values, and that there is a notice with the given words, or none."""
    reply = ask(array=path, **options)
    expected = np.asarray(expected, float)
    expected = expected.reshape(len(expected), -1)
    assert np.array_equal(reply.values, expected), f"{path} gave {reply}, not {expected}"
    notices = " ".join(reply.notices)
    assert noticing in notices if noticing else not notices, f"{path}: notices {notices!r}"


def saved(content, name="points.csv"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def main():
    with shared():
        harness.main()
