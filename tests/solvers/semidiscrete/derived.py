"""asgd on samples that it derives from Gaussian draws, against known answers and plain NumPy."""

import h5py
import numpy as np
from scipy import special

import harness
from harness import near, run, solve
from lattices import Lattice

ERRORS = 4.5  # standard errors allowed
COUNTS = 4, 4, 3, 3, 2, 2, 2


def solved(problem, *options):
    """The result, the potential, and the share of the steps that were on derived samples."""
    result = solve(*problem, *options, "-o", "job.h5", "--force")
    with h5py.File("job.h5") as job:
        derived = job["state/solver/deriver/batches"][0] / result["iterations"]
        return result, job["potentials/v"][:], derived


def marginal_error(lattice, potential, epsilon, count=60_000):
    """From two independent halves, with its standard error."""
    rng, atoms = np.random.default_rng(1), lattice.atoms - lattice.offset
    masses = np.zeros((2, len(atoms)))
    for piece in range(20):
        scores = 2 * (lattice.draw(rng, count // 20) - lattice.offset) @ atoms.T
        scores += potential - np.sum(atoms**2, axis=1)
        masses[piece % 2] += (
            special.softmax(scores / epsilon + np.log(lattice.weights), axis=1).sum(axis=0)
            if epsilon
            else np.bincount(scores.argmax(axis=1), minlength=len(atoms))
        )
    surplus = masses / (count / 2) - lattice.weights
    return surplus[0] @ (surplus[1] / lattice.weights), 3 * np.sqrt(len(atoms)) / count


def check(lattice, epsilon):
    harness.skip_if_sanitized()
    result, potential, derived = solved(lattice.write(), "--epsilon", epsilon, "--tol", 0.01)
    assert result["status"] == "converged" and derived > 0.1, (result, derived)
    for key, known in zip(("value", "transport_cost"), lattice.answer(epsilon), strict=True):
        near(result[key], known, ERRORS * result[f"{key}_stderr"])
        assert result[f"{key}_stderr"] < 0.005 * known
    error, noise = marginal_error(lattice, potential, epsilon)
    near(result["marginal_error"], error, ERRORS * np.hypot(noise, result["marginal_error_stderr"]))


def test_a_gaussian_far_from_the_origin():
    check(Lattice(np.random.default_rng(0), 45, COUNTS, offset=1e6), 0)


def test_a_mixture_with_a_rare_component():
    check(Lattice(np.random.default_rng(1), 64, COUNTS, shares=(7, 3, 0, 1e-3), apart=3), 0)


def test_entropy_with_uneven_weights():
    check(Lattice(np.random.default_rng(2), 64, COUNTS, shares=(1, 2), unevenness=0.5), 0.05)


def test_a_weightless_atom_far_away_ends_the_derivation():
    """Its scores would round away the differences between its neighbours'."""
    harness.skip_if_sanitized()
    lattice = Lattice(np.random.default_rng(3), 40, COUNTS)
    problem = lattice.write()
    np.save("atoms.npy", np.vstack([lattice.atoms, np.full(40, 1e5)]))
    np.save("weights.npy", np.append(lattice.weights, 0))
    result, potential, derived = solved(problem, "--epsilon", 0, "--tol", 0.02)
    assert result["status"] == "converged" and derived == 0
    assert marginal_error(lattice, potential[:-1], 0)[0] < 0.02


def test_jitter_and_a_fixed_batch_get_plain_samples():
    problem = [*Lattice(np.random.default_rng(4), 40, COUNTS).write(), "--epsilon", 0]
    cases = ([], True), (["--jitter", 1], False), (["--batch", 1000], False)
    for options, derives in cases[: 1 if harness.SANITIZED else None]:
        result, _, derived = solved(problem, *options, "--max-samples", 60_000)
        assert (derived > 0) == derives and result["samples"] == 60_000


def test_it_resumes_bit_for_bit_on_any_number_of_threads():
    harness.skip_if_sanitized()
    problem = Lattice(np.random.default_rng(5), 64, COUNTS, shares=(1, 1)).write()
    options = "--epsilon", 0, "--max-iterations"
    whole, potential, derived = solved(problem, *options, 260, "--threads", 1)
    solved(problem, *options, 130, "--threads", 2)
    run("resume", "job.h5", "--max-iterations", 200, "--threads", 3)
    cut = harness.report("resume", "job.h5", "--max-iterations", 260)
    with h5py.File("job.h5") as job:
        assert derived > 0.2 and np.array_equal(job["potentials/v"], potential)
    assert all(cut[key] == whole[key] for key in ("samples", "value", "marginal_error_stderr"))


harness.main()
