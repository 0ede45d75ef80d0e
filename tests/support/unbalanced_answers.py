"""Unbalanced transport by the plain scaling iteration (Chizat et al. 2018), in the log domain."""

import numpy as np
from scipy.special import kl_div, logsumexp


def objective(plan, costs, a, b, epsilon, strengths):
    value = np.sum(plan * np.where(plan > 0, costs, 0))
    value += epsilon * kl_div(plan, np.outer(a, b)).sum()
    for strength, mass, weights in zip(strengths, (plan.sum(1), plan.sum(0)), (a, b), strict=True):
        value += strength * kl_div(mass, weights).sum() if strength < np.inf else 0
    return value


def scaling(costs, a, b, epsilon, strengths):
    """The value, the plan, and the two potentials."""
    first, second = (1 / (1 + epsilon / strength) for strength in strengths)
    finite = np.minimum(costs, 1e6)
    v = np.zeros(len(b))
    for _ in range(100_000):
        u = -first * epsilon * logsumexp((v - finite) / epsilon, b=b, axis=1)
        last, v = v, -second * epsilon * logsumexp((u - finite.T) / epsilon, b=a, axis=1)
        if np.all(np.abs(v - last) < 1e-12 * (epsilon + np.abs(v))):
            plan = np.outer(a, b) * np.exp((u[:, None] + v - costs) / epsilon)
            return objective(plan, costs, a, b, epsilon, strengths), plan, u, v
    raise AssertionError("the reference did not converge")
