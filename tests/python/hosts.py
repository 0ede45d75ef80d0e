"""The package in a program that forks, has handlers of its own, or runs out of disk."""

import contextlib
import os
import pickle
import shutil
import signal
import threading
import time

import numpy as np
from package import numbers, quietly, start, streamot

import harness
from harness import raises

PLANE = np.random.default_rng(0).normal(size=(300, 2))
HANG_SECONDS = 20


def in_child(check):
    if (child := os.fork()) == 0:
        signal.alarm(HANG_SECONDS)
        try:
            check()
        except BaseException:
            os._exit(1)
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0


@contextlib.contextmanager
def repeating(work):
    done = threading.Event()

    def repeat():
        while not done.is_set():
            work()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_a_child_can_use_a_result_that_another_thread_was_using():
    result = streamot.solve(PLANE, PLANE + 1, epsilon=1, threads=1)
    expected, many = result.map(PLANE[:5]), np.tile(PLANE, (20, 1))

    def check():
        for each in (result, pickle.loads(pickle.dumps(result))):
            assert np.array_equal(each.map(PLANE[:5]), expected)

    for work in (lambda: result.map(many), lambda: pickle.loads(pickle.dumps(result))):
        with repeating(work):
            for _ in range(10):
                in_child(check)


def test_a_child_is_refused_a_job_that_was_running():
    began = threading.Event()

    def sampler(rng, count):
        began.set()
        time.sleep(0.001)
        return rng.normal(size=(count, 2))

    def check():
        with raises(RuntimeError, "forked"):
            job.map(PLANE)
        assert streamot.solve([0.0], [2.0], epsilon=0).value == 4

    job = streamot.Job(sampler, PLANE[:5], tol=0, threads=1)
    began.clear()
    runner = threading.Thread(target=quietly, args=(job.run,))
    runner.start()
    began.wait()
    try:
        in_child(check)
    finally:
        job.stop()
        runner.join()


def test_a_sampler_may_wait_for_a_thread_that_forks():
    code = """import concurrent.futures, os
streamot._forks._PATIENCE_SECONDS = float("inf")
def sampler(rng, count):
    pool.submit(lambda: os.waitpid(os.fork() or os._exit(0), 0)).result(20)
    return rng.normal(size=count)
pool = concurrent.futures.ThreadPoolExecutor()
job = streamot.Job(sampler, [0.0])
job.step()
print(job.samples > 0)"""
    assert start(code).communicate()[0] == "True\n"


def test_pickling_needs_no_memfd():
    code = """import os, pickle
vars(os).pop("memfd_create", None)
print(pickle.loads(pickle.dumps(streamot.solve([0.0], [2.0], epsilon=0))).map([0.0]))"""
    assert start(code).communicate()[0] == "[2.]\n"


def test_a_sigterm_handler_of_the_host_survives_a_solve():
    # faulthandler sets its handler from C.
    code = """import faulthandler, signal, sys, warnings
warnings.simplefilter("ignore")
in_c = lambda: faulthandler.register(signal.SIGTERM, sys.stdout, all_threads=False)
in_python = lambda: signal.signal(signal.SIGTERM, lambda *_: print("Stack"))
def sampler(rng, count):
    {during}
    return rng.normal(size=count)
job = streamot.Job(sampler, [0.0], max_iterations=1, checkpoint="job.h5", force=True)
{before}
is_running = True
job.run()
signal.raise_signal(signal.SIGTERM)"""
    during = "'is_running' in globals() and {}()"
    for case in (
        {"before": "in_c()", "during": ""},
        {"before": "", "during": during.format("in_c")},
        {"before": "", "during": during.format("in_python")},
    ):
        host = start(code.format(**case))
        assert "Stack" in host.communicate()[0] and host.returncode == 0, case


def test_saving_spares_the_inputs():
    for name, array in {"x": PLANE[:4], "costs": np.eye(4), "weights": np.ones(4)}.items():
        np.save(name, array)
    os.link("weights.npy", "hard.npy")
    os.symlink("x.npy", "soft.npy")
    sampled = quietly(streamot.solve, "x.npy", PLANE[:2], method="asgd", max_iterations=1)
    cases = [
        (streamot.solve(PLANE[:4], "x*.npy"), "soft.npy"),
        (streamot.solve(PLANE[:4], PLANE[:4], target_weights="weights.npy"), "hard.npy"),
        (streamot.solve(PLANE[:4], PLANE[:4], warm_start="weights.npy"), "weights.npy"),
        (streamot.solve(cost_matrix="costs.npy"), "costs.npy"),
        (streamot.barycenter(["x.npy"], 1), "x.npy"),
        (streamot.Job("x.npy", PLANE[:4]), "x.npy"),
        (pickle.loads(pickle.dumps(sampled)), "x.npy"),
    ]
    for result, path in cases:
        with raises(streamot.InputError, "destroy the input"):
            result.save(path, force=True)
    assert np.array_equal(np.load("x.npy"), PLANE[:4])


def test_the_exception_of_a_failed_save_holds_the_result():
    def sampler(rng, count):
        if os.path.exists("gone/job.h5.lock"):
            shutil.rmtree("gone")
        return rng.normal(size=count)

    problem = {"source": sampler, "target": [0.0, 1.0], "max_iterations": 3}
    expected = quietly(streamot.solve, **problem)
    os.mkdir("gone")
    failure = None
    try:
        streamot.solve(**problem, checkpoint="gone/job.h5")
    except streamot.StorageError as error:
        failure = error
    failure.result.save("elsewhere.h5")
    for kept in (failure.result, streamot.load("elsewhere.h5")):
        assert numbers(kept) == numbers(expected) and np.array_equal(kept.v, expected.v)


harness.main()
