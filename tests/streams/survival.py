"""Signals, kills, rivals, bad disks, damage and bad samples."""

import json
import os
import random
import resource
import shutil
import signal
import subprocess
import time
import zlib
from pathlib import Path

import h5py
import jobs
import numpy as np
from jobs import running, wait_for

import harness
from harness import refused, report, run, solve

ENDLESS = ["--tol", 0, "--threads", 1, "-o", "job.h5"]
KILLS = 100


def stamp(path="job.h5"):
    try:
        about = os.stat(path)
    except FileNotFoundError:
        return None
    return about.st_ino, about.st_mtime_ns, about.st_size


def is_writing():
    return (stamp("job.h5.partial") or [0])[-1] > 1


def assert_equals_unbroken(problem):
    """Takes job.h5 a little further, and compares it with a run that never stopped."""
    budget = ["--max-iterations", report("info", "job.h5")["iterations"] + 3]
    run("solve", *problem, *ENDLESS, "--resume", *budget)
    run("solve", *problem, "--tol", 0, "--threads", 1, "-o", "whole.h5", "--force", *budget)
    jobs.assert_same_jobs("job.h5", "whole.h5")


def kill_often(problem):
    chance = random.Random(0)
    inside_a_write = 0
    for kill in range(KILLS // 4 if harness.SANITIZED else KILLS):
        before = stamp(), stamp("job.h5.partial")
        with running("solve", *problem, *ENDLESS, "--resume", "--checkpoint-every", 0) as job:
            if kill % 5 == 0:
                time.sleep(chance.uniform(0, 0.02))
            else:
                wait_for(lambda before=before: stamp() != before[0], job, pause=0.001)
                time.sleep(chance.uniform(0, 0.004))
            if kill % 5 == 1:
                wait_for(is_writing, job, pause=0)
        assert job.returncode == -signal.SIGKILL
        inside_a_write += is_writing() and stamp("job.h5.partial") != before[1]
        assert len(os.listdir()) <= 4
    print(f"# {inside_a_write} kills fell inside a write")
    assert inside_a_write > 0
    assert_equals_unbroken(problem)
    assert sorted(os.listdir()) == ["job.h5", "job.h5.prev", "whole.h5"]


def test_asgd_survives_100_kills():
    kill_often(jobs.ASGD)


def test_rff_survives_100_kills():
    kill_often(jobs.RFF)


def ask_for_checkpoint(job):
    """Repeats SIGUSR1, which a job heeds only once it is open."""
    wait_for(Path("job.h5.lock").exists, job)
    before = stamp()
    wait_for(lambda: job.send_signal(signal.SIGUSR1) or stamp() != before, job, pause=0.01)


def test_signals_save():
    # Under nohup the command would inherit an ignored SIGHUP, and rightly leave it so.
    heeding = {"preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)}
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU):
        with running("solve", *jobs.ASGD, *ENDLESS, "--resume", "--json", **heeding) as job:
            ask_for_checkpoint(job)
            seen = report("info", "job.h5")
            job.send_signal(number)
            output, said = job.communicate()
        result = json.loads(output)
        assert b"is saved in job.h5" in said
        assert (job.returncode, result["status"], seen["status"]) == (75, "interrupted", "running")
        assert result == report("info", "job.h5") and result["samples"] > seen["samples"]
    assert_equals_unbroken(jobs.ASGD)


def test_a_stop_says_when_nothing_was_saved():
    """Once the pipe has taken more than it can hold, the command is reading it."""
    samples = np.zeros(1 << 19).tobytes()
    running_job = ["-", *jobs.write_three_atoms(), "--tol", 0], b"has no checkpoint"
    unread_target = ["normal:1", "-", "--atoms", 1 << 20, "-o", "job.h5"], b"before any work"
    for problem, words in (running_job, unread_target):
        with running("solve", *problem, "--encoding", "float64", stdin=subprocess.PIPE) as job:
            job.stdin.write(samples)
            job.stdin.flush()
            job.terminate()
            said = job.stderr.read()
            assert job.wait() == 75 and b"nothing was saved" in said and words in said, said


def test_a_command_that_is_signalled_first_does_not_fail_the_job():
    """A scheduler signals every process of a job. Here the command passes the signal on."""
    command = "exec:seq 5000; exec >&-; (sleep 0.02; kill -TERM $PPID) & kill -TERM $$"
    result = solve(command, *jobs.write_three_atoms(), "--tol", 0, "-o", "job.h5", status=75)
    assert result["status"] == "interrupted" and result == report("info", "job.h5")


def write_clouds_of_a_long_pass():
    """A pass takes hours, so a job that waited for one would never end its test."""
    points = np.random.default_rng(0).random((2, 400_000, 5))
    np.save("x.npy", points[0])
    np.save("y.npy", points[1])
    return ["x.npy", "y.npy", "--cost", "power:1.5", "--threads", 1, "-o", "job.h5"]


def test_time_runs_out_within_a_pass():
    problem = write_clouds_of_a_long_pass()
    for method in ("sinkhorn", "semi-relaxed"):
        result = solve(*problem, "--method", method, "--max-seconds", 0.2, "--force")
        assert (result["status"], result["iterations"], result["value"]) == ("budget", 0, None)
        assert "resume" in result["advice"] and report("info", "job.h5") == result


def test_signals_act_within_a_pass():
    with running("solve", *write_clouds_of_a_long_pass(), "--json") as job:
        ask_for_checkpoint(job)
        assert report("info", "job.h5")["status"] == "running"
        job.terminate()
        result = json.loads(job.communicate(timeout=300)[0])
    assert (job.returncode, result["status"], result["epsilon"]) == (75, "interrupted", None)


def test_a_stop_on_a_silent_pipe_keeps_the_unfinished_batch():
    problem = ["-", *jobs.write_three_atoms(), "--encoding", "float64", "--tol", 0]
    samples = np.random.default_rng(0).normal(size=9000).tobytes()
    cut = 8 * 6007

    def taken():
        with h5py.File("job.h5") as file:
            return file["state/source/used"][0] + len(file["state/source/waiting"])

    saving = ["-o", "job.h5", "--checkpoint-every", 0]
    with running("solve", *problem, *saving, stdin=subprocess.PIPE) as job:
        job.stdin.write(samples[:cut])
        job.stdin.flush()
        wait_for(lambda: stamp() and taken() == cut // 8, job, pause=0.02)
        job.terminate()
        assert job.wait(timeout=60) == 75
    run("solve", *problem, *saving, "--resume", input=samples[cut:], text=False)
    run("solve", *problem, "-o", "whole.h5", input=samples, text=False)
    jobs.assert_same_jobs("job.h5", "whole.h5")


def test_time_runs_out_on_a_silent_pipe():
    problem = ["-", *jobs.write_three_atoms(), "--max-seconds", 0.01, "-o", "job.h5", "--json"]
    with running("solve", *problem, stdin=subprocess.PIPE) as job:
        result = json.loads(job.stdout.read())
        assert job.wait(timeout=60) == 0
    assert (result["status"], result["samples"], result["value"]) == ("budget", 0, None)
    refused("map", "job.h5", "atoms.csv", "-o", "-", naming="no step")


def test_a_rival_is_refused_and_readers_are_not():
    os.symlink(".", "here")
    problem = ["-", *jobs.write_three_atoms()]
    with running("solve", *problem, *ENDLESS, stdin=subprocess.PIPE) as job:
        ask_for_checkpoint(job)
        for rival in (["resume", "job.h5"], ["solve", *jobs.ASGD, "--force", "-o", "here/job.h5"]):
            refused(*rival, naming="in use", status=1)
        with h5py.File("job.h5") as reader:
            job.stdin.write(b"0.5\n1.5\n" * 3000)
            ask_for_checkpoint(job)
            job.communicate()
            assert reader["result"].attrs["samples"] == 0
    assert job.returncode == 0 and report("info", "job.h5")["samples"] == 6000


def test_a_path_that_cannot_be_written_is_found_at_the_start():
    os.mkdir("folder")
    endless = ["solve", *jobs.ASGD, "--tol", 0, "--checkpoint-every", 1e6, "--force", "-o"]
    for path in ("missing/job.h5", "folder", "folder/", ""):
        refused(*endless, path, naming=["checkpoint", path], timeout=60)
    os.chmod("folder", 0o555)
    if not os.access("folder", os.W_OK):
        refused(*endless, "folder/job.h5", naming="Permission denied", status=1, timeout=60)


def test_a_full_disk_leaves_the_last_checkpoint():
    problem = [*jobs.ASGD, *jobs.STEADY]
    solve(*problem, *ENDLESS, "--max-iterations", 2)
    saved = Path("job.h5").read_bytes()
    for room in (0, 100, len(saved) - 1000):
        refused(
            *("resume", "job.h5", "--max-iterations", 4),
            naming=["job.h5", "File too large"],
            status=1,
            preexec_fn=lambda room=room: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        )
        assert os.listdir() == ["job.h5"] and Path("job.h5").read_bytes() == saved
    assert_equals_unbroken(problem)


def test_damage_is_refused_and_the_previous_checkpoint_named():
    problem = [*jobs.ASGD, *jobs.STEADY]
    solve(*problem, *ENDLESS, "--max-iterations", 2)
    run("resume", "job.h5", "--max-iterations", 4)
    good = Path("job.h5").read_bytes()
    assert zlib.crc32(good[:-4]) == int.from_bytes(good[-4:], "little")
    size = len(good)
    places = [0, 9, 30, 60, 130, 300, size - 1, *random.Random(0).sample(range(size), 8)]
    flipped = [good[:at] + bytes([good[at] ^ 4]) + good[at + 1 :] for at in places]
    cut_off = [good[:length] for length in (0, 5, 100, size // 2, size - 1)]
    for number, damaged in enumerate([*flipped, *cut_off, good + b"\0"]):
        Path("job.h5").write_bytes(damaged)
        message = run(("info", "resume")[number % 2], "job.h5", status=2).stderr
        assert "damaged" in message and "job.h5.prev" in message, message
        assert message.count("\n") == 1 and Path("job.h5").read_bytes() == damaged
    shutil.copy("job.h5.prev", "job.h5")
    assert report("info", "job.h5")["iterations"] == 2
    assert_equals_unbroken(problem)


def test_other_files_get_their_own_messages():
    solve(*jobs.ASGD, *ENDLESS, "--max-iterations", 1)
    with jobs.edited("job.h5") as file:
        file.attrs["format_version"] = np.uint64(99)
    refused("info", "job.h5", naming=["version 99", "newer"])
    with h5py.File("data.h5", "w") as file:
        file["x"] = [1.0]
    refused("info", "data.h5", naming="not a StreamOT checkpoint")
    refused("resume", "absent.h5", naming="absent.h5")
    assert sorted(os.listdir()) == ["data.h5", "job.h5"]


def test_a_bad_sample_is_named_and_touches_nothing():
    problem = ["-", *jobs.write_three_atoms(), "--encoding", "float64", "--tol", 0, "--force"]
    samples = np.random.default_rng(0).normal(size=9000)
    for bad in (np.nan, np.inf):
        samples[7006] = bad
        feed = {"input": samples.tobytes(), "text": False}
        message = run("solve", *problem, "-o", "job.h5", status=1, **feed).stderr.decode()
        assert "7007" in message and "job.h5" in message, message
        used = report("info", "job.h5")["samples"]
        assert 0 < used <= 7006
        run("solve", *problem, "-o", "clean.h5", input=samples[:used].tobytes(), text=False)
        assert np.array_equal(jobs.potential("job.h5"), jobs.potential("clean.h5"))


def test_a_sampler_that_fails_loses_nothing():
    problem = [jobs.TROUBLED, *jobs.write_three_atoms(), *jobs.STEADY]
    for trouble, naming in (("f,4,0", "-7"), ("n,4,0", "NaN")):
        env = os.environ | {"TROUBLE": trouble}
        refused("solve", *problem, *ENDLESS, "--force", naming=naming, status=1, env=env)
        assert report("info", "job.h5")["iterations"] == 3
        assert_equals_unbroken(problem)
    problem[0] = "exec:seq 1 20000; exit 9"
    refused("solve", *problem, *ENDLESS, "--force", naming="9", status=1)
    assert report("info", "job.h5")["samples"] > 0


harness.main()
