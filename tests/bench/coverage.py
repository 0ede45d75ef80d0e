"""Whether `converged` can be believed, for each sampled method and each kind of hard job.

    coverage.py [CASES [METHOD or KIND ...]]

`asgd` gets four times the cases of the others. The width is that of the bars over the true errors,
as one over the root mean square of the misses: 1 is ideal.
"""

import contextlib
import multiprocessing
import sys
import tempfile

import numpy as np

import hard_jobs
from common import print_heading, print_row

MOST_SAMPLES = 30_000_000


def run(kind, seed):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        job = hard_jobs.draw(kind, seed)
        result = job.solve(max_samples=MOST_SAMPLES)
    miss = (result.value - job.value) / result.value_stderr
    if result.status != "converged" or abs(miss) > 3.5:
        print(f"{kind.__name__} {seed}: {result.status}, {miss:.1f} off", file=sys.stderr)
    return result.status == "converged", miss, result.value_stderr / job.value, result.seconds


def main(cases=50, *wanted):
    columns = "cases", "converged, %", "within 1.96, %", "worst", "mean miss", "width"
    print_heading("Error bars", "method", "kind", *columns, "median bar, %", "seconds")
    with multiprocessing.Pool() as pool:
        for method, kinds in hard_jobs.KINDS.items():
            for kind in kinds:
                if wanted and not {method, kind.__name__} & {*wanted}:
                    continue
                seeds = range(int(cases) * (4 if method == "asgd" else 1))
                rows = np.array(pool.starmap(run, [(kind, seed) for seed in seeds], 1), float)
                _, misses, bars, _ = rows[rows[:, 0] > 0].T
                shares = 100 * rows[:, 0].mean(), 100 * np.mean(abs(misses) <= 1.96)
                sizes = abs(misses).max(initial=0), misses.mean(), np.mean(misses**2) ** -0.5
                name = kind.__name__.replace("_", " ")
                typical = 100 * np.median(bars), rows[:, 3].mean()
                print_row(method, name, len(rows), *shares, *sizes, *typical)


if __name__ == "__main__":
    main(*sys.argv[1:])
