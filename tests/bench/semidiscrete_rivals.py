"""The semi-discrete solvers of POT, OTT-JAX and pysdot, each run for a given time.

A rival lists the settings to sweep, best guess first. run(settings, seconds) returns a potential
and the time it took, without start-up or compilation.
"""

import functools
import time

import jax
import jax.numpy as jnp
import numpy as np
import optax
import ot.semidiscrete
from ott.geometry.semidiscrete_pointcloud import SemidiscretePointCloud
from ott.problems.linear.semidiscrete_linear_problem import SemidiscreteLinearProblem
from ott.solvers.linear.semidiscrete import SemidiscreteSolver, SemidiscreteState

from common import PIXEL_STEP, pixels


def cost_scale(workload):
    """The deviation of the part of the cost that couples the two sides."""
    points = workload.draw(np.random.default_rng(0), len(workload.atoms))
    products = (points - points.mean(axis=0)) * (workload.atoms - workload.atoms.mean(axis=0))
    return float(2 * products.sum(axis=1).std())


class Pot:
    name = "POT"

    def __init__(self, workload, epsilon):
        self.workload, self.epsilon, self.scale = workload, epsilon, cost_scale(workload)
        self.start = start_potential(workload).astype(np.float32)
        self.paces = {}
        self.sweep = {"step": [0.2, 0.03, 1, 5], "batch": [64, 16, 256], "cooling": [True, False]}

    def solve(self, settings, iterations):
        rng = np.random.default_rng(1)
        atoms = self.workload.atoms.astype(np.float32)
        start = time.perf_counter()
        potential = ot.semidiscrete.solve_semidiscrete(
            atoms,
            lambda count: self.workload.draw(rng, count).astype(np.float32),
            reg=self.epsilon,
            max_iter=iterations,
            batch_size=settings["batch"],
            lr0=settings["step"] * self.scale * (len(atoms) * settings["batch"]) ** 0.5,
            init_potential=self.start,
            decreasing_reg=settings["cooling"],
            decreasing_reg_initial_eps=0.1 * self.scale,
        )
        return potential, time.perf_counter() - start

    def run(self, settings, seconds):
        """POT takes a number of iterations, so its pace is learnt from the runs so far."""
        key = (settings["batch"], settings["cooling"])
        if key not in self.paces:
            self.paces[key] = self.solve(settings, 20)[1] / 20
        iterations = max(1, int(1.15 * seconds / self.paces[key]))
        potential, elapsed = self.solve(settings, iterations)
        self.paces[key] = min(self.paces[key], elapsed / iterations)
        return potential, elapsed


def start_potential(workload):
    """Each atom's mean cost, which is where StreamOT starts too."""
    centre = workload.draw(np.random.default_rng(0), 1000).mean(axis=0)
    costs = np.sum((workload.atoms - centre) ** 2, axis=1)
    return costs - costs.mean()


def jax_sampler(workload):
    if workload.name != "colour":
        return jax.random.uniform if workload.name == "square" else jax.random.normal
    colours = jnp.asarray(pixels("astronaut.png"), jnp.float32)

    def draw(key, shape, dtype=None):
        pick, jitter = jax.random.split(key)
        chosen = colours[jax.random.randint(pick, shape[:1], 0, len(colours))]
        return chosen + PIXEL_STEP * (jax.random.uniform(jitter, shape) - 0.5)

    return draw


class Ott:
    """SemidiscreteSolver's own steps, with AdaGrad, in a compiled loop that skips its checks."""

    name = "OTT-JAX"

    def __init__(self, workload, epsilon):
        atoms = jnp.asarray(workload.atoms, jnp.float32)
        geometry = SemidiscretePointCloud(jax_sampler(workload), atoms, epsilon=epsilon)
        self.problem = SemidiscreteLinearProblem(geometry)
        self.scale = cost_scale(workload)
        self.start = jnp.asarray(start_potential(workload), jnp.float32)
        self.sweep = {
            "step": [0.08, 0.02, 0.3, 1.2],
            "batch": [256, 64, 1024],
            "averaging": [0.01, 0.99, 0.001],
        }
        self._advance = jax.jit(self._advance, static_argnums=0)

    @staticmethod
    def _optimiser(rate):
        return optax.adagrad(rate, initial_accumulator_value=0.0, eps=1e-20)

    def _advance(self, batch, rate, averaging, steps, state):
        solver = SemidiscreteSolver(
            num_iterations=1,
            batch_size=batch,
            optimizer=self._optimiser(rate),
            potential_ema=averaging,
        )

        def step(_, state):
            return solver.step(jax.random.fold_in(jax.random.key(1), state.it), state, self.problem)

        return jax.lax.fori_loop(0, steps, step, state)

    def run(self, settings, seconds):
        rate, log = settings["step"] * self.scale, jnp.zeros(1, jnp.float32)
        state = SemidiscreteState(
            it=jnp.int32(0),
            epsilon=jnp.float32(0),
            g=self.start,
            g_ema=self.start,
            opt_state=self._optimiser(rate).init(self.start),
            losses=log,
            grad_norms=log,
            errors=log,
        )
        advance = functools.partial(self._advance, settings["batch"], rate, settings["averaging"])
        state = jax.block_until_ready(advance(0, jax.block_until_ready(advance(0, state))))
        start, steps = time.perf_counter(), 1
        while (elapsed := time.perf_counter() - start) < seconds:
            state = jax.block_until_ready(advance(steps, state))
            steps += steps if time.perf_counter() - start - elapsed < seconds / 50 else 0
        return np.asarray(state.g_ema, np.float64), elapsed


def pysdot_square(workload):
    """The exact potential on the unit square, and its time."""
    from pysdot import OptimalTransport
    from pysdot.domain_types import ConvexPolyhedraAssembly

    square = ConvexPolyhedraAssembly()
    square.add_box([0, 0], [1, 1], cut_id=2**64 - 1)  # its default of -1 fails with NumPy 2

    atoms = workload.atoms
    start = time.perf_counter()
    # Newton's method needs cells that are not empty: start from those of the atoms shrunk inside.
    shrink = 0.49 / np.abs(atoms - 0.5).max()
    weights = (1 - shrink) * np.sum((atoms - 0.5) ** 2, axis=1)
    solver = OptimalTransport(
        atoms, weights, square, obj_max_dw=0, obj_max_dm=0.1 / len(atoms), linear_solver="Scipy"
    )
    solver.adjust_weights()
    return np.array(solver.get_weights()), time.perf_counter() - start
