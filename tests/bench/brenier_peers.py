"""Map error against time: brenier, the neural dual solver of OTT-JAX, and Sinkhorn's map in POT.

Each peer is swept first. Drawing samples, compiling and measuring errors are not timed.
"""

import itertools
import time

import jax
import numpy as np
import optax
import ot
from ott.neural.methods.neuraldual import W2NeuralDual
from ott.neural.networks.layers.conjugate import FenchelConjugateLBFGS
from ott.neural.networks.potentials import PotentialMLP
from scipy.special import softmax

import common
from brenier_common import Probes, pair_of, stages, target_file
from continuous_common import main

SECONDS = 300
MARKS = 10, 60
TRIAL_SECONDS = 6
RATES = 1e-3, 3e-3, 1e-2
SEARCH_STEPS = 3, 6
BATCH = 512
# Three matrices of the larger sample take 10 GB.
TRIAL_SAMPLE, LARGEST_SAMPLE = 2500, 20_000


def neural_dual(dim, search_steps):
    """As in Amos (2023): a second network guesses the conjugate, and L-BFGS finishes it.

    On a CPU the default search, or an input-convex potential, leaves time for few steps. With no
    search the training diverges.
    """
    adam = optax.inject_hyperparams(optax.adam)(learning_rate=0.0, b1=0.5, b2=0.9)
    networks = PotentialMLP([64] * 3), PotentialMLP([64] * 3, is_potential=False)
    search = FenchelConjugateLBFGS(max_iter=search_steps, max_linesearch_iter=3)
    return W2NeuralDual(dim, *networks, adam, adam, back_and_forth=False, conjugate_solver=search)


def train(solver, pair, rate, seconds, marks=()):
    """The rate falls along a cosine over the time. Returns the errors at the marks and the end."""
    targets = np.memmap(target_file(pair, 8_000_000), np.float32, "r").reshape(-1, pair.dim)
    rng, probes = np.random.default_rng(0), Probes(pair)
    states, spent, errors = (solver.state_f, solver.state_g), 0.0, []
    for step, mark in enumerate([0, *marks, seconds]):
        for count in itertools.count():
            if count >= 2 and spent >= mark:
                break
            first = rng.integers(len(targets) - BATCH)
            batch = {"source": pair.source(rng, BATCH), "target": np.array(targets[first:][:BATCH])}
            for state in states:
                now = rate * (1 + np.cos(np.pi * spent / seconds)) / 2
                state.opt_state.hyperparams["learning_rate"] = np.float32(now)
            start = time.perf_counter()
            states = jax.block_until_ready(solver.train_step_parallel(*states, batch)[:2])
            spent += time.perf_counter() - start if step else 0
        if step:
            errors.append(
                probes.error(states[0].potential_gradient_fn(states[0].params)(probes.points))
            )
    return np.nan_to_num(errors, nan=np.inf)


def best_neural_dual(pair):
    solvers = {steps: neural_dual(pair.dim, steps) for steps in SEARCH_STEPS}
    steps, rate = min(
        itertools.product(solvers, RATES),
        key=lambda choice: train(solvers[choice[0]], pair, choice[1], TRIAL_SECONDS)[0],
    )
    # A rate that wins a short trial may diverge later.
    while (errors := train(solvers[steps], pair, rate, SECONDS, MARKS))[-1] > 100:
        if rate == RATES[0]:
            break
        rate = RATES[RATES.index(rate) - 1]
    return errors, f"{steps} inner steps, rate {rate}"


def sinkhorn(pair, size, epsilon, seconds):
    """The error of the soft-min average over the sample, and the time taken."""
    rng, probes = np.random.default_rng(size), Probes(pair)
    x, y = pair.source(rng, size).astype(float), pair.target(rng, size).astype(float)
    weights = np.full(size, 1 / size)
    start = time.perf_counter()
    costs = ot.dist(x, y)
    costs -= costs.min(axis=1)[:, None]
    shifts = costs.min(axis=0)
    costs -= shifts
    before = time.perf_counter()
    costs @ (weights @ costs)
    steps = int(seconds / (time.perf_counter() - before))
    options = {"numItermax": steps, "stopThr": np.sqrt(1e-5 / size), "log": True, "warn": False}
    v = epsilon * np.log(ot.sinkhorn(weights, weights, costs, epsilon, **options)[1]["v"]) + shifts
    spent = time.perf_counter() - start
    pieces = np.array_split(probes.points.astype(float), 20)
    return probes.error(
        np.concatenate([softmax((v - ot.dist(x, y)) / epsilon, axis=1) @ y for x in pieces])
    ), spent


def best_sinkhorn(pair):
    epsilon = pair.dim**1.5 / 16
    best = sinkhorn(pair, TRIAL_SAMPLE, epsilon, 3)[0]
    while (error := sinkhorn(pair, TRIAL_SAMPLE, epsilon / 1.5, 3)[0]) < best:
        best, epsilon = error, epsilon / 1.5
    # The best blur shrinks with the sample (Pooladian and Niles-Weed 2021).
    epsilon *= (TRIAL_SAMPLE / LARGEST_SAMPLE) ** (1 / (pair.dim + 3))
    return *sinkhorn(pair, LARGEST_SAMPLE, epsilon, SECONDS), epsilon


def race():
    columns = "OTT-JAX at 10, 60, 300 s", "its settings", "POT", "seconds", "ε"
    ours = "brenier: seconds to the better", "ratio", "error by seconds"
    common.print_heading("Map error in per cent", "d", *columns, *ours)
    for dim in (2, 8, 32):
        pair = pair_of(dim)
        runs = stages(pair, 32_000 * 2 ** np.arange(0, 5.1, 0.5), "--epsilon", 0)
        curve = [(result["seconds"], error) for result, error in runs]
        neural, settings = best_neural_dual(pair)
        entropic = best_sinkhorn(pair)
        goal, spent = min(*zip(neural, (*MARKS, SECONDS), strict=True), entropic[:2])
        seconds = min((seconds for seconds, error in curve if error <= goal), default=np.nan)
        common.print_row(
            dim,
            ", ".join(f"{error:.3g}" for error in neural),
            settings,
            *entropic,
            seconds,
            spent / seconds,
            ", ".join(f"{error:.2g} at {seconds:.2g}" for seconds, error in curve[::2]),
        )


main(race)
