"""The examples of jobs, against answers found by quadrature."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import jobs
import numpy as np
from PIL import Image
from scipy.integrate import quad

import harness
from harness import BUILD, SOURCE, near, report, solve


def output_of(*command):
    return subprocess.run([*map(str, command)], capture_output=True, text=True, check=True).stdout


def check_printed_value(line, expected):
    words = line.split()
    near(float(words[-3]), expected, 4.5 * float(words[-1]))


def test_the_callback_resumes():
    np.savetxt("atoms.csv", [[-1, 0], [1, 0]])
    command = [BUILD / "examples/callback", "atoms.csv"]
    assert output_of(*command, "job.h5", 1).startswith("budget")
    resumed = output_of(*command, "job.h5")
    assert resumed == output_of(*command, "whole.h5") and resumed.startswith("converged")
    assert resumed.endswith("goes to (1, 0)\n")
    check_printed_value(resumed.splitlines()[0], 1.5 - 8 / (3 * np.pi))


def test_the_push_loop_converges():
    printed = output_of(BUILD / "examples/push")
    assert printed.startswith("converged")
    check_printed_value(printed, 0.8745402)


def test_the_metropolis_chain_resumes_exactly():
    np.savetxt("atoms.csv", [-1, 1])
    problem = [jobs.METROPOLIS, "atoms.csv", "--epsilon", 0, "--tol", 0, "--max-samples"]
    solve(*problem, 2e5, "-o", "whole.h5")
    solve(*problem, 5e4, "-o", "job.h5")
    result = report("resume", "job.h5", "--source", jobs.METROPOLIS, "--max-samples", 2e5)
    jobs.assert_same_jobs("job.h5", "whole.h5")

    def moment(power):
        return quad(lambda x: (x - 1) ** power * np.exp(-((x * x - 1) ** 2)), 0, 5)[0]

    near(result["value"], moment(2) / moment(0), 4.5 * result["value_stderr"])


def test_the_python_generator_feeds_a_pipe():
    np.savetxt("atoms.csv", [[-1, 0], [1, 0]])
    generator = [sys.executable, SOURCE / "examples/generator.py"]
    seeded = os.environ | {"SEED": "1"}
    with subprocess.Popen(generator, stdout=subprocess.PIPE, env=seeded) as sampler:
        arguments = ["-", "atoms.csv", "--encoding", "float64", "--epsilon", 0]
        result = solve(*arguments, stdin=sampler.stdout)
    assert result["status"] == "converged"
    near(result["value"], 2 - 4 / np.pi, 4.5 * result["value_stderr"])


def test_stipples_follow_the_ink():
    harness.skip_if_sanitized()
    Image.fromarray(np.tile(np.repeat(np.uint8([0, 255, 128]), 40), (60, 1))).save("bands.png")
    example = sys.executable, SOURCE / "examples/stipple.py", "--streamot", harness.STREAMOT
    output_of(*example, "bands.png", "dots.png", "--dots", 100)
    darkness = 1 - np.asarray(Image.open("dots.png")).mean(axis=0) / 255
    black, white, grey = darkness.reshape(3, -1).mean(axis=1)
    assert white < 0.01
    near(black / grey, 4, 0.4)  # one dot more or less changes it by 0.25


def test_merged_chains_resemble_the_whole_posterior():
    harness.skip_if_sanitized()
    example = sys.executable, SOURCE / "examples/posteriors.py", "--streamot", harness.STREAMOT
    lines = output_of(*example, "chains.png", "--points", 60).splitlines()
    pooled, merged, whole = (np.array(line.split())[[2, 3, 5, 6]].astype(float) for line in lines)
    assert np.all(np.abs(merged - whole) < np.tile(whole[2:], 2) * [0.5, 0.5, 0.1, 0.1])
    assert np.max(pooled[2:] / whole[2:]) > 1.3


# The fields that matter, as Slurm 22.05 prints them.
SCONTROL = """#!/bin/sh
case $1 in
--oneliner) echo "JobId=42 JobState=$STATE Reason=${REASON:-None} Dependency=(null)" \\
    "PreemptEligibleTime=2026-01-01T00:00:00 PreemptTime=${PREEMPTED:-None} SuspendTime=None" ;;
*) echo "$@" >requested ;;
esac
"""


def test_the_slurm_script_requeues_its_own_task_only_when_slurm_would_not():
    Path("scontrol").write_text(SCONTROL)
    os.chmod("scontrol", 0o755)
    env = os.environ | {"PATH": f"{Path.cwd()}:{BUILD}:{os.environ['PATH']}", "SLURM_JOB_ID": "42"}
    script = ["sh", SOURCE / "examples/requeue.sh", "job.h5", *map(str, jobs.ASGD), "--tol", "0"]
    pipes = {"env": env, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    task = {"SLURM_ARRAY_JOB_ID": "42", "SLURM_ARRAY_TASK_ID": "3"}
    running, ending = {"STATE": "RUNNING"}, {"STATE": "COMPLETING"}
    preempted = {"PREEMPTED": "2026-01-01T00:10:00"}
    cases = [
        (signal.SIGTERM, running, ""),
        (signal.SIGTERM, ending, ""),
        (signal.SIGUSR2, running | task, "requeue 42_3\n"),
        (signal.SIGUSR2, running, "requeue 42\n"),
        (signal.SIGUSR2, ending, ""),  # cancelled while it saves
        (signal.SIGTERM, running | preempted, "requeue 42\n"),  # the grace time begins
        (signal.SIGTERM, ending | preempted, ""),  # it is over, or the job is cancelled in it
        (signal.SIGTERM, ending | {"REASON": "TimeLimit"}, "requeue 42\n"),
    ]
    for number, more, request in cases:
        Path("requested").write_text("")
        Path("job.h5").unlink(missing_ok=True)
        command = [*script, "--checkpoint-every", "0", "--max-seconds", "99"]
        with subprocess.Popen(command, **pipes | {"env": env | more}) as job:
            jobs.wait_for(Path("job.h5").exists, job)
            job.send_signal(number)
            stopped = json.loads(job.communicate()[0])
        assert job.returncode == 75 and Path("requested").read_text() == request, more
    budget = ["--max-iterations", str(stopped["iterations"] + 5)]
    first, again = (subprocess.run([*script, *budget], check=True, **pipes) for _ in range(2))
    assert json.loads(first.stdout) == json.loads(again.stdout)
    solve(*jobs.ASGD, "--tol", 0, *budget, "-o", "whole.h5")
    jobs.assert_same_jobs("job.h5", "whole.h5")


harness.main()
