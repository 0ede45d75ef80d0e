"""Sampled jobs with exact values, of the kinds that an error bar can miss, for every method.

Each kind takes a random generator, may write files into the working folder, and gives a Job.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import signal, special, stats

import hard_sampled
import harness
from hard_sampled import Line, write_mixture

streamot = harness.load_package()


@dataclass
class Job:
    value: float
    source: object
    target: object
    options: dict

    def solve(self, **more):
        with warnings.catch_warnings(action="ignore"):
            return streamot.solve(self.source, self.target, **{"threads": 1} | self.options | more)


def between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def autoregression(rng, correlation, dim=1):
    """Batches of a stationary chain of standard normals."""
    state = correlation * rng.normal(size=(1, dim))
    while True:
        noise = np.sqrt(1 - correlation**2) * rng.normal(size=(8192, dim))
        batch, state = signal.lfilter([1], [1, -correlation], noise, axis=0, zi=state)
        yield batch


def switching(rng, means, stay):
    """Batches of unit normals about one of two means, which swap every `stay` draws on average."""
    mode = rng.integers(2)
    while True:
        modes = (mode + np.cumsum(rng.random(8192) < 1 / stay)) % 2
        mode = modes[-1]
        yield (np.asarray(means)[modes] + rng.normal(size=len(modes)))[:, None]


def gaussian(name, mean, covariance):
    return write_mixture(name, [1], [mean], [covariance])


def gaussian_value(mean, covariance, epsilon):
    """From the standard normal (Janati et al. 2020)."""
    variances, s = np.linalg.eigvalsh(covariance), epsilon / 2
    d = np.sqrt(4 * variances + s * s)
    entropic = s * (1 + np.log((d + s) / (2 * s))) if s else 0
    return float(np.sum(np.square(mean)) + np.sum(1 + variances - d + entropic))


def some_gaussian(rng, dim):
    turn = stats.ortho_group.rvs(dim, random_state=rng) if dim > 1 else np.eye(1)
    covariance = (turn * rng.uniform(0.3, 2, dim)) @ turn.T
    return rng.normal(size=dim) / np.sqrt(dim), (covariance + covariance.T) / 2


def to_atoms(problem, source=None, **options):
    if source is None:
        source = write_mixture("source.json", **problem.source)
    options |= {"target_weights": problem.weights, "method": "asgd", "epsilon": 0}
    return Job(problem.value, source, problem.atoms, options)


def chain(rng):
    dim = rng.integers(1, 4)
    lines = [hard_sampled.plain(rng, {1: 30, 2: 5, 3: 3}[dim]) for _ in range(dim)]
    draws = autoregression(rng, 1 - between(rng, 1e-3, 0.5), dim)
    return to_atoms(hard_sampled.product("", lines), draws, tol=between(rng, 1e-3, 2e-2))


def chain_to_a_point(rng):
    point = rng.normal()
    draws = autoregression(rng, 1 - between(rng, 1e-4, 0.1))
    return Job(1 + point**2, draws, [[point]], {"epsilon": 0})


def chain_with_modes(rng):
    means = [0, between(rng, 2, 10)]
    atoms = hard_sampled.plain(rng, 10)
    line = Line([1, 1], means, [1, 1], 2 * atoms.atoms + means[1] / 2, atoms.weights)
    draws = switching(rng, means, between(rng, 3, 1000))
    return to_atoms(hard_sampled.product("", [line]), draws, tol=between(rng, 1e-3, 2e-2))


def drawn_atoms(rng):
    dim = rng.choice([1, 2, 2, 3, 5, 10, 30])
    mean, covariance = some_gaussian(rng, dim)
    epsilon = rng.choice([0, 0, between(rng, 0.02, 2)])
    options = {"atoms": int(between(rng, 20, 1500)), "epsilon": epsilon, "tol": 0.01}
    value = gaussian_value(mean, covariance, epsilon)
    return Job(value, f"normal:{dim}", gaussian("target.json", mean, covariance), options)


def drawn_atoms_on_a_line(rng):
    """From a skewed law, two modes, or a chain; or picked among the rows of a sorted file."""
    levels = (np.arange(400_000) + 0.5) / 400_000
    normal, gap = special.ndtri(levels), between(rng, 2, 20)
    bend = [lambda z: np.exp(z / 2), lambda z: z + gap * (z > 0.5), special.ndtr][rng.integers(3)]
    options = {"atoms": int(between(rng, 100, 1500)), "epsilon": 0, "tol": 0.01}
    targets = [
        lambda own, count: bend(own.normal(size=(count, 1))),
        map(bend, autoregression(rng, 0.8)),
        bend(normal)[:, None],
    ]
    return Job(np.mean((normal - bend(normal)) ** 2), "normal:1", targets[rng.integers(3)], options)


def on_disk(rng):
    """Further columns hold noise, which the atoms lack."""
    problem = hard_sampled.rare_rows(rng)
    noise = rng.normal(size=(len(problem.source), rng.integers(3)))
    np.save("rows.npy", rng.permutation(np.hstack([problem.source, noise])))
    problem.atoms = np.pad(problem.atoms, ((0, 0), (0, noise.shape[1])))
    problem.value += np.sum(noise**2) / len(noise)
    return to_atoms(problem, "rows.npy", memory_limit=100_000)


def fifty_dimensions(rng):
    """The atoms are a grid along a few turned axes."""
    axes = rng.choice([2, 4, 9])
    lines = [hard_sampled.plain(rng, {2: 12, 4: 4, 9: 2}[axes]) for _ in range(axes)]
    problem = hard_sampled.product("", lines)
    turn = stats.ortho_group.rvs(50, random_state=rng)
    problem.atoms, problem.value = problem.atoms @ turn[:axes], problem.value + 50 - axes
    return to_atoms(problem, "normal:50", tol=0.01)


def thousands_of_atoms(rng):
    counts = [(50, 40), (12, 12, 12)][rng.integers(2)]
    lines = [Line([1], [0], [1], rng.normal(0.3, 1.5, each), np.ones(each)) for each in counts]
    return to_atoms(hard_sampled.product("", lines), tol=rng.choice([0.003, 0.01]))


def value_tolerance(rng):
    problem = hard_sampled.draw(rng.integers(1 << 30))
    rows = None if isinstance(problem.source, dict) else problem.source
    return to_atoms(problem, rows, value_tol=between(rng, 0.01, 0.1))


def entropic(rng):
    dim, epsilon = rng.integers(1, 4), between(rng, 0.3, 3)
    mean, covariance = some_gaussian(rng, dim)
    options = {"epsilon": epsilon, "value_tol": between(rng, 0.01, 0.05)}
    value = gaussian_value(mean, covariance, epsilon)
    return Job(value, f"normal:{dim}", gaussian("target.json", mean, covariance), options)


def entropic_chain(rng):
    job = entropic(rng)
    job.source = autoregression(rng, 1 - between(rng, 3e-3, 0.5), int(job.source[-1]))
    return job


def entropic_on_disk(rng):
    epsilon, count = between(rng, 0.3, 3), rng.integers(30_000, 300_000)
    far = between(rng, 30, 1e4) * rng.choice([-1, 1])
    rows = np.append(np.round(rng.normal(size=count), 1), far)
    np.save("rows.npy", rng.permutation(rows)[:, None])
    points, counts = np.unique(rows, return_counts=True)
    nodes = np.linspace(-8, 8, 161)
    masses = stats.norm.pdf(nodes) / stats.norm.pdf(nodes).sum()
    value = hard_sampled.entropic_value(points, counts / len(rows), nodes + 1, masses, epsilon)
    options = {"epsilon": epsilon, "value_tol": 0.02, "method": "rff", "memory_limit": 100_000}
    return Job(value, "rows.npy", gaussian("target.json", [1], [[1]]), options)


def bent(rng, dim):
    """A monotone map of each coordinate, and the value of transport by it."""
    shift, bend, sharpness = rng.normal(size=dim), rng.uniform(0, 1.5, dim), rng.uniform(1, 4)

    def image(z):
        return z + shift + bend * np.tanh(sharpness * z)

    z = special.ndtri((np.arange(100_000)[:, None] + 0.5) / 100_000)
    return image, np.sum(np.mean((image(z) - z) ** 2, axis=0))


def monge(rng):
    dim = rng.integers(1, 5)
    image, value = bent(rng, dim)
    options = {"epsilon": 0, "value_tol": between(rng, 0.01, 0.05)}
    return Job(value, f"normal:{dim}", lambda own, n: image(own.normal(size=(n, dim))), options)


def monge_chain(rng):
    job = monge(rng)
    job.source = autoregression(rng, 1 - between(rng, 0.01, 0.5), int(job.source[-1]))
    return job


def monge_between_files(rng):
    dim, count = rng.integers(1, 11), int(between(rng, 1000, 30_000))
    image, value = bent(rng, dim)
    source, target = rng.normal(size=(2, count, dim))
    return Job(value, source, image(target), {"method": "brenier"})


KINDS = {
    "asgd": [
        *(chain, chain_to_a_point, chain_with_modes, drawn_atoms, drawn_atoms_on_a_line),
        *(on_disk, fifty_dimensions, thousands_of_atoms, value_tolerance),
    ],
    "rff": [entropic, entropic_chain, entropic_on_disk],
    "brenier": [monge, monge_chain, monge_between_files],
}


def draw(kind, seed):
    job = kind(np.random.default_rng([seed, *kind.__name__.encode()]))
    job.options["seed"] = seed
    return job
