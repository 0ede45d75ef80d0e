"""Standard input, named pipes, commands and plug-ins."""

import os
import shlex
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import probing
from probing import ARGUMENT, FLOAT32, FLOAT64, SAMPLER, VERSION, ask, refuses, saved

import harness

POINTS = np.random.default_rng(1).normal(size=(200000, 3)).astype(np.float32)


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def recorded_pid(path):
    wait_until(lambda: Path(path).exists() and Path(path).read_text().endswith("\n"))
    return int(Path(path).read_text())


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_every_encoding_arrives_whole_and_in_order():
    np.savetxt("text", POINTS[:5000], "%.17g", header="x y z", comments="")
    np.save("array.npy", POINTS)
    for command, rows, options in (
        ("cat text", 5000, {}),
        ("gzip <text", 5000, {"dim": 3}),
        ("cat array.npy", len(POINTS), {}),
        (f"cat {saved(POINTS.tobytes(), 'single')}", len(POINTS), {"encoding": FLOAT32, "dim": 3}),
        (
            f"cat {saved(POINTS.astype('<f8').tobytes(), 'double')}",
            len(POINTS),
            {"encoding": FLOAT64, "dim": 3},
        ),
    ):
        reply = ask(measure=f"exec:{command}", count=7001, batches=30, **options)
        assert np.array_equal(reply.values, POINTS[:rows]), command


def test_the_pieces_in_which_bytes_arrive_do_not_matter():
    text = "Title\r\nname;x;y\r\n" + '"a";1,5;2\r\n' * 9
    for content, options in ((text.encode("utf-16"), {}), (text.encode(), {"dim": 2})):
        reply = ask(measure=f"exec:dd bs=1 status=none <{saved(content)}", count=99, **options)
        assert reply.values.tolist() == [[1.5, 2]] * 9
        assert "labels" in reply.notices[0]


def test_standard_input_and_named_pipes():
    assert (
        harness.run("sample", "-", "-n", 2, "-o", "-", input="x\n1.5\n2\n3\n").stdout
        == "1.5\n2.0\n"
    )
    os.mkfifo("pipe")
    assert len(ask(measure="pipe", dim=1).values) == 0, "opening waits for no writer"
    with subprocess.Popen(["sh", "-c", "seq 5 7 >pipe"]):
        assert ask(measure="pipe", count=9).values.ravel().tolist() == [5, 6, 7]
    refuses("exec:", measure="pipe", ranks=2, status=ARGUMENT)


def test_a_command_is_told_its_rank():
    reply = ask(measure="exec:echo $STREAMOT_RANK $STREAMOT_RANKS", rank=2, ranks=5, count=1)
    assert reply.values.tolist() == [[2, 5]]


def test_failures_are_named():
    for command, naming in (
        ("seq 99; exit 3", "exit status 3"),
        ("exit 4", "exit status 4"),
        ("seq 99; exec >&-; sleep 0.05; exit 5", "exit status 5"),
        ("seq 99; printf 1.5e; kill -KILL $$", "signal 9"),
        ("seq 99; echo nan", "sample 100"),
    ):
        refuses(naming, measure=f"exec:{command}", count=200, status=SAMPLER)
    refuses(["line 100", "oops"], measure="exec:seq 99; echo oops", count=200)
    refuses(["dimension 1", "2 is needed"], measure="exec:seq 99", dim=2, count=1)
    refuses("empty", measure="exec:true")
    raw = {"encoding": FLOAT32, "dim": 2, "count": 9}
    refuses("empty", measure="exec:true", **raw)
    refuses("inside point 2", measure="exec:head -c 13 /dev/zero", **raw)


def test_a_half_written_point_is_not_used():
    command = "exec:seq 9; printf 1; exit 1"
    refuses("sample 10 ", measure=command, count=99, status=SAMPLER)


def test_a_command_ends_with_its_measure():
    stubborn = "trap '' TERM; sleep 600 & echo $! >grandchild; echo $$ >child; seq 9; wait"
    ask(measure=f"exec:{stubborn}", count=5)
    assert not Path(f"/proc/{recorded_pid('child')}").exists(), "not even a zombie is left"
    wait_until(lambda: not is_running(recorded_pid("grandchild")))
    ask(measure="exec:trap 'touch tidied; exit' TERM; seq 9; sleep 600 & wait", count=5)
    assert Path("tidied").exists()


def test_a_command_outlives_ctrl_c_but_not_its_parent():
    command = "exec:trap 'touch interrupted' INT; echo $$ >child; while :; do sleep 0.01; done"
    arguments = [harness.STREAMOT, "sample", command, "-n", "1", "-o", "-"]
    for number in (signal.SIGINT, signal.SIGKILL):
        with subprocess.Popen(arguments, start_new_session=True) as parent:
            child = recorded_pid("child")
            os.killpg(parent.pid, number)
        assert parent.returncode == -number
        wait_until(lambda child=child: not is_running(child))
        assert not Path("interrupted").exists()
        Path("child").unlink()


def build_plugin(name, *flags):
    compiler = shlex.split(f"{os.environ.get('CC', 'cc')} {os.environ.get('CFLAGS', '')}")
    source = harness.SOURCE / "tests/samplers/plugin.c"
    subprocess.run(
        [*compiler, "-shared", "-fPIC", f"-I{harness.SOURCE}/lib", *flags, source, "-o", name],
        check=True,
    )


def test_plugins():
    build_plugin("counter.so")
    reply = ask(measure="plugin:counter.so:7:and more", rank=1, ranks=4, count=2, batches=2)
    assert reply.values.tolist() == [[start, 1, 4] for start in (7, 8, 9, 10)]
    moved = f"plugin:{Path.cwd()}/counter.so"
    assert ask(measure=f"{moved}:7:and more").fingerprint == reply.fingerprint
    assert ask(measure=f"{moved}:8").fingerprint != reply.fingerprint
    refuses(["counter.so", "code 2", "give a number"], measure="plugin:counter.so")
    refuses("newer", measure="plugin:counter.so:-1", status=VERSION)
    refuses(["absent.so", "cannot load"], measure="plugin:absent.so")
    build_plugin("later.so", "-Dsot_plugin_open_v1=sot_plugin_open_v2")
    refuses("sot_plugin_open_v1", measure="plugin:later.so", status=VERSION)


probing.main()
