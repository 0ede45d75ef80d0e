"""The package behaves as Python should: signals, threads, workers, warnings and memory."""

import copy
import multiprocessing
import os
import pickle
import pty
import re
import signal
import subprocess
import threading
import time
from pathlib import Path

import numpy as np
from package import numbers, quietly, start, streamot, warns

import harness
from harness import raises

PLANE = np.random.default_rng(0).random((40, 2))
ENDLESS = "streamot.solve({}, np.eye(2), tol=0, checkpoint='job.h5', progress=tell)"
TELL = "def tell(state): state.iterations > 1 and print('going', flush=True)\n"


def stopped_by(number, source):
    child = start(TELL + ENDLESS.format(source), stderr=subprocess.PIPE)
    assert child.stdout.readline() == "going\n"
    child.send_signal(number)
    message = child.communicate(timeout=60)[1]
    saved = streamot.load("job.h5")
    assert saved.status == "interrupted" and saved.samples > 0
    assert not Path("job.h5.lock").exists()
    os.remove("job.h5")
    return child.returncode, message


def test_ctrl_c_and_sigterm_save_the_job():
    sleepy = "lambda rng, n: __import__('time').sleep(0.03) or rng.random((n, 2))"
    for source in ("'normal:2'", sleepy):
        code, message = stopped_by(signal.SIGINT, source)
        assert code == -signal.SIGINT and message.endswith("KeyboardInterrupt\n"), message
        assert stopped_by(signal.SIGTERM, source) == (-signal.SIGTERM, "")


def test_exceptions_of_signal_handlers_at_any_moment_lose_nothing():
    def sampler(rng, count):
        return rng.random((count, 2))

    options = {"epsilon": 0.01, "tol": 0, "max_samples": 3e6}
    job, interruptions = streamot.Job(sampler, PLANE, **options), 0
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    while job.status != "budget":
        try:
            signal.setitimer(signal.ITIMER_REAL, 1e-5 + interruptions % 50 * 1e-4)
            job.run()
            signal.setitimer(signal.ITIMER_REAL, 0)
        except KeyboardInterrupt:
            interruptions += 1
    assert interruptions > 0
    assert numbers(job) == numbers(streamot.solve(sampler, PLANE, **options))


def test_another_thread_runs_during_a_solve_and_can_stop_it():
    job = streamot.Job("normal:2", PLANE, tol=0, max_seconds=60)
    threading.Thread(target=lambda: (time.sleep(0.05), job.stop())).start()
    quietly(job.run)
    assert job.status == "interrupted"


def test_a_small_job_that_has_been_stopped_can_be_stopped_again():
    job = streamot.Job(PLANE, PLANE + 1, method="sag", tol=0, max_seconds=60)
    for _ in range(2):
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        with raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.1)
            job.run()
        assert job.status == "interrupted"


def test_a_progress_function_sees_the_numbers_and_can_stop_the_job():
    def watch(state):
        return state.value is None or not 0 < state.seconds_left < 60

    result = quietly(streamot.solve, "normal:2", PLANE, tol=0, max_seconds=60, progress=watch)
    assert result.status == "interrupted"
    assert result.trace["samples"][-1] == result.samples
    assert result.trace["value"][-1] == result.value and len(result.trace["value"]) > 3


def test_the_bar_shows_in_a_terminal_only():
    code = "streamot.solve('normal:2', np.eye(2), tol=0, max_seconds=0.7{})"
    terminals = [pty.openpty() for _ in range(2)]
    children = [
        start(code.format(more), stderr=terminal[1])
        for more, terminal in zip(("", ", quiet=True"), terminals, strict=True)
    ]
    assert start(code.format(""), stderr=subprocess.PIPE).communicate() == ("", "")
    assert [child.wait() for child in children] == [0, 0]
    for _, device in terminals:
        os.write(device, b"end")
    shown, quiet = (os.read(screen, 4096) for screen, _ in terminals)
    assert re.search(rb"\[#+\.*\] .* samples, 0 s left", shown) and quiet == b"end", shown


def test_errors_and_advice_speak_of_keywords():
    with raises(TypeError, "'max_sample'", "did you mean 'max_samples'"):
        streamot.solve(PLANE, PLANE, max_sample=5)
    cases = [
        ({"epsilon": 1, "relative_epsilon": 1}, "`epsilon` or `relative_epsilon`"),
        ({"epsilon": 0, "method": "sinkhorn"}, "use method='exact'"),
        ({"tol": -1}, "`tol` must be"),
        ({"max_iterations": 1.5}, "`max_iterations`"),
        ({"cost_matrix": PLANE}, "either"),
    ]
    for options, words in cases:
        with raises(ValueError, words):
            streamot.solve(PLANE, PLANE, **options)
    with raises(ValueError, "missing/--epsilon.npy"):
        streamot.solve("missing/--epsilon.npy", PLANE)
    with raises(FileNotFoundError):
        streamot.load("missing.h5")
    with warns("use `jitter`", "method='exact'") as caught:
        result = streamot.solve([0, 0, 1], [0, 1], method="asgd", epsilon=0)
    assert result.status == "stalled" and caught[0].filename == __file__
    assert re.fullmatch(r"Result\(status='stalled', method='asgd', value=.{20,120}\)", repr(result))


def test_no_message_of_the_library_keeps_a_flag():
    folders = "lib", "formats", "samplers", "streams"
    files = [p for f in folders for p in (harness.SOURCE / f).rglob("*.[ch]") if p.stem != "error"]
    code = "".join(path.read_text() for path in files)
    messages = re.findall(r'"((?:[^"\\\n]|\\.)*)"', re.sub(r'"\n\s*"', "", code))
    assert sum("⟦" in text for text in messages) > 50
    as_keywords = (re.sub(r"⟦[^⟧]*\|", "", text) for text in messages)
    assert not [text for text in as_keywords if re.search("--[a-z%]", text)]


def test_advice_is_spelled_for_whoever_opens_the_checkpoint():
    with warns("method='exact'"):
        streamot.solve([0, 0, 1], [0, 1], method="asgd", epsilon=0, checkpoint="job.h5")
    assert "use --jitter" in harness.report("info", "job.h5")["advice"]
    assert "use `jitter`" in streamot.load("job.h5").advice
    with raises(ValueError, "a --tol 0.npy"):
        streamot.solve("a --tol 0.npy", PLANE)


def in_worker(result):
    return result.map(PLANE), streamot.solve(PLANE, PLANE[::-1] + 1)


def test_results_pickle_and_work_in_workers():
    result = streamot.solve(lambda rng, count: rng.random((count, 2)), PLANE, bracket=True)
    mapped, solved = in_worker(result)
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert twin.to_dict() == result.to_dict() and np.array_equal(twin.v, result.v)
    for way in ("fork", "spawn"):
        with multiprocessing.get_context(way).Pool(1) as pool:
            theirs = pool.apply_async(in_worker, (result,)).get(100)
        assert np.array_equal(theirs[0], mapped)
        assert np.array_equal(theirs[1].plan(), solved.plan())
    with raises(streamot.CheckpointError, "checksum"):
        streamot.Result.from_bytes(bytes(result)[:-1])


def test_results_hold_no_files_and_a_child_leaves_the_lock_alone():
    pickled = pickle.dumps(streamot.solve(PLANE, PLANE))
    before = len(os.listdir("/proc/self/fd"))
    kept = [pickle.loads(pickled), streamot.solve(PLANE, PLANE, checkpoint="done.h5")]
    assert len(os.listdir("/proc/self/fd")) == before and kept
    job = streamot.Job("normal:2", PLANE, checkpoint="job.h5")
    if (child := os.fork()) == 0:
        del job
        os._exit(0)
    os.waitpid(child, 0)
    with raises(streamot.CheckpointError, "in use"):
        streamot.solve("normal:2", PLANE, checkpoint="job.h5")


def test_a_large_array_is_copied_once_at_most():
    code = """
def peak(): return int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) * 1024
points = np.ones((200_000, 64), np.{})
before = peak()
streamot.sample(points, 10)
print((peak() - before) / (8 * points.size))"""
    for kind in ("float64", "float32"):
        assert float(start(code.format(kind)).communicate()[0]) < 1.2


def test_importing_needs_only_numpy():
    optional = "{'scipy', 'torch', 'sklearn', 'matplotlib', 'pandas', 'h5py'}"
    code = f"import sys; streamot.pot, streamot.flow; print({optional} & set(sys.modules))"
    assert start(code).communicate()[0] == "set()\n"


def test_plots_show_the_trace_the_map_and_the_plan():
    harness.need("matplotlib").use("agg")
    sampled, discrete = streamot.solve("normal:2", PLANE), streamot.solve(PLANE[:9], PLANE)
    value, error = sampled.plot().axes
    assert np.array_equal(value.lines[0].get_ydata(), sampled.trace["value"])
    assert np.array_equal(error.lines[0].get_xdata(), sampled.trace["samples"])
    paths = np.array(sampled.plot("map").axes[0].collections[0].get_segments())
    assert np.allclose(paths[:, 1], sampled.map(paths[:, 0]))
    assert np.allclose(discrete.plot("plan").axes[0].images[0].get_array(), discrete.plan())
    with raises(ValueError, "no plan"):
        sampled.plot("plan")


if __name__ == "__main__":
    harness.main()
