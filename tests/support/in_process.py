"""Discrete problems solved in this process, for runs of too many to start the command for each."""

import warnings
from dataclasses import dataclass

import numpy as np

import streamot


@dataclass
class Solution:
    converged: bool
    epsilon: float
    value: float
    iterations: int
    figures: dict
    plan: np.ndarray
    u: np.ndarray
    v: np.ndarray


def solve(problem, a=None, b=None, **options):
    """Takes a cost matrix or a pair of clouds, and raises ValueError with the library's message."""
    if not isinstance(problem, tuple):
        problem, options = (), options | {"cost_matrix": problem}
    with warnings.catch_warnings(action="ignore", category=streamot.StreamOTWarning):
        result = streamot.solve(*problem, source_weights=a, target_weights=b, quiet=True, **options)
    numbers = result.status == "converged", result.epsilon, result.value, result.iterations
    return Solution(*numbers, result.to_dict(), result.plan(), result.u, result.v)
