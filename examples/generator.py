"""A sampler in Python: it writes raw numbers until the job stops reading.

    python3 generator.py | streamot solve - atoms.csv --encoding float64
    streamot solve 'exec:python3 generator.py' atoms.csv --encoding float64

Text rows work too, without --encoding, but are slower.
"""

import os
import signal
import sys

import numpy as np


def main() -> None:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # end quietly when the job has enough
    # Without SEED, a resumed job gets new samples. Each MPI rank always has its own.
    seed = os.environ.get("SEED")
    rank = int(os.environ.get("STREAMOT_RANK", "0"))
    rng = np.random.default_rng(None if seed is None else [int(seed), rank])
    while True:
        angles = rng.uniform(0, 2 * np.pi, 8192)
        points = np.column_stack([np.cos(angles), np.sin(angles)])
        sys.stdout.buffer.write(points.astype("<f8").tobytes())


if __name__ == "__main__":
    main()
