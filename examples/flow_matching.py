"""Trains a small flow from noise to two moons, on independent pairs and on those of a Coupler.

The coupled flow's paths are nearly straight, so that a few steps of Euler's method follow them.
"""

import argparse
from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor
from torch.nn import Module

import streamot

BATCH = 256
FINE_STEPS = 50


def moons(count: int) -> Tensor:
    rng = np.random.default_rng(0)
    angle, side = rng.uniform(0, np.pi, count), rng.choice([-1, 1], count)
    arc = np.column_stack([2 * np.cos(angle) - 1, 2 * np.sin(angle) - 0.5])
    return torch.tensor(side[:, None] * arc + rng.normal(0, 0.1, (count, 2)), dtype=torch.float32)


def train(data: Tensor, batches: Iterable[tuple[Tensor, Tensor]]) -> Module:
    """Regresses the velocity along the segment from each noise to its data point."""
    layers = torch.nn.Linear(3, 64), torch.nn.Linear(64, 64), torch.nn.Linear(64, 2)
    field = torch.nn.Sequential(layers[0], torch.nn.SiLU(), layers[1], torch.nn.SiLU(), layers[2])
    optimiser = torch.optim.Adam(field.parameters(), 5e-3)
    for noise, indices in batches:
        time, velocity = torch.rand(len(noise), 1), data[indices] - noise
        guess = field(torch.cat([noise + time * velocity, time], dim=1))
        optimiser.zero_grad()
        (guess - velocity).square().mean().backward()
        optimiser.step()
    return field.requires_grad_(False)


def follow(field: Module, noise: Tensor, steps: int) -> Tensor:
    path = [noise]
    for step in range(steps):
        time = torch.full((len(noise), 1), step / steps)
        path.append(path[-1] + field(torch.cat([path[-1], time], dim=1)) / steps)
    return torch.stack(path)


def bending(paths: Tensor) -> float:
    """The mean squared departure of the velocity from the chord's: 0 for straight, even paths."""
    velocities = (len(paths) - 1) * paths.diff(dim=0)
    return float((velocities - (paths[-1] - paths[0])).square().sum(dim=2).mean())


def draw(paths: dict[str, Tensor], file: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4), layout="constrained")
    for panel, (name, path) in zip(figure.subplots(1, 2), paths.items(), strict=True):
        panel.plot(path[:, :200, 0].numpy(), path[:, :200, 1].numpy(), "grey", linewidth=0.4)
        panel.plot(*path[-1].numpy().T, ".", markersize=2)
        panel.set(title=name, aspect="equal")
    figure.savefig(file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=3000, help="of training")
    parser.add_argument("--picture", help="a file to draw the paths in")
    arguments = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)  # the network is too small for more

    data, noise = moons(2000), torch.randn(1000, 2)
    coupler = streamot.flow.Coupler.fit(data)
    pairings = {
        "independent pairs": (
            (torch.randn(BATCH, 2), torch.randint(len(data), (BATCH,)))
            for _ in range(arguments.steps)
        ),
        "coupled pairs": torch.utils.data.DataLoader(
            coupler.dataset(BATCH, arguments.steps), batch_size=None
        ),
    }
    paths = {}
    for name, batches in pairings.items():
        field = train(data, batches)
        paths[name] = follow(field, noise, FINE_STEPS)
        distance = streamot.solve(follow(field, noise, 2)[-1], data, epsilon=0).value ** 0.5
        print(f"{name}: bending {bending(paths[name]):.3f}, W2 after two steps {distance:.3f}")
    if arguments.picture:
        draw(paths, arguments.picture)


if __name__ == "__main__":
    main()
