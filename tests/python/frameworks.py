"""The transformer for scikit-learn, the loss for PyTorch, and the coupler for flow matching."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from package import quietly, streamot
from scipy import stats
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import harness
from harness import near, need, raises

RNG = np.random.default_rng(0)
# Four copies of the first picture, and a class of one.
PICTURES = RNG.normal(size=(60, 2, 2))[[0, 0, 0, *range(57)]]
LABELS = np.array(["cat"] * 40 + ["dog"] * 19 + ["emu"])


def test_the_transformer_passes_the_estimator_checks():
    quietly(need("sklearn.utils.estimator_checks").check_estimator, streamot.sklearn.TransportMap())


def test_the_transformer_finds_the_map_between_gaussians():
    need("sklearn")
    data = 3 + 2 * stats.norm.ppf((np.arange(500)[:, None] + 0.5) / 500)
    model = streamot.sklearn.TransportMap(atoms=4000, epsilon=0.02).fit(data)
    # The median of 4000 draws has a standard error of 0.02, and the quantiles at 1 of 0.024.
    assert np.allclose(model.transform([[1], [3], [5]]), [[-1], [0], [1]], atol=0.1)
    assert np.allclose(model.inverse_transform([[0.0]]), 3, atol=0.2)


def test_the_loss_passes_gradcheck():
    torch = need("torch")
    shapes = (4, 2), (3, 2), 4, 3
    inputs = [torch.tensor(RNG.random(shape) + 0.3, requires_grad=True) for shape in shapes]
    cases = [
        {},
        {"epsilon": 0.1},
        {"epsilon": 0.1, "debias": True, "cost": "power:3"},
        {"epsilon": 1, "reg": "l2"},
        {"epsilon": 0.1, "unbalanced": 0.5},
        {"epsilon": 0.1, "unbalanced": (2, np.inf), "cost": "cosine"},
    ]
    for options in cases:
        assert quietly(torch.autograd.gradcheck, streamot.torch.TransportLoss(**options), inputs)


def test_a_small_divergence_keeps_its_digits_in_single_precision():
    torch = need("torch")
    x = torch.rand(30, 2, generator=torch.Generator().manual_seed(0))
    y = x + 2.0**-10
    loss = streamot.torch.transport_loss(x, y, epsilon=1, debias=True, tol=1e-10)
    near(loss.item() / (2 * 2.0**-20), 1, 1e-4)


def test_the_loss_has_the_value_of_an_assignment_and_takes_a_sampler():
    torch = need("torch")
    x, y = torch.rand(2, 30, 3, generator=torch.Generator().manual_seed(0))
    costs, loss = cdist(x, y, "sqeuclidean"), streamot.torch.transport_loss(x, y)
    assert loss.dtype == torch.float32
    near(loss.item(), costs[linear_sum_assignment(costs)].mean(), 1e-6)
    atoms = torch.tensor([0.0, 2.0], requires_grad=True)
    streamot.torch.transport_loss(stats.uniform(), atoms, tol=1e-4).backward()
    assert np.allclose(atoms.grad, [0 - 0.25, 2 - 0.75], atol=0.01)
    with raises(ValueError, "relative_epsilon"):
        streamot.torch.transport_loss(x, y, relative_epsilon=0.1)
    with raises(NotImplementedError, "streamot.torch"):
        streamot.pot.solve_sample(x, y)


def test_the_coupler_draws_every_point_evenly_from_normal_noise():
    for epsilon in (0, 0.5):
        coupler = streamot.flow.Coupler.fit(PICTURES, LABELS, epsilon=epsilon, tol=0.002)
        noise, indices = coupler.sample(1, 120_000)
        # The tolerance, and four standard errors above the sampling floor of 60 / 120,000.
        assert np.mean((np.bincount(indices, minlength=60) / 2000 - 1) ** 2) < 0.002 + 0.001
        dogs = noise[LABELS[indices] == "dog"].reshape(-1, 4)
        assert np.abs(dogs.mean(axis=0)).max() < 4 / len(dogs) ** 0.5
        assert np.mean(np.sum(noise * PICTURES[indices], axis=(1, 2))) > 2.5
        assert set(LABELS[coupler.pair(noise[:50], "dog")]) == {"dog"}
    with raises(ValueError, "fox"):
        coupler.pair(noise[:2], ["cat", "fox"])


def test_the_coupler_saves_itself_and_resumes():
    Coupler = streamot.flow.Coupler
    for labels in (LABELS.astype(object), None):
        folder = f"jobs {labels is None}"
        whole = Coupler.fit(PICTURES, labels)
        quietly(Coupler.fit, PICTURES, labels, checkpoint=folder, max_iterations=3)
        quietly(Coupler.fit, PICTURES, labels, checkpoint=folder).save("coupler", force=True)
        assert np.array_equal(Coupler.load("coupler").sample(5, 99)[1], whole.sample(5, 99)[1])
    Path("cut").write_bytes(Path("coupler").read_bytes()[:-9])
    with raises(streamot.CheckpointError, "damaged"):
        Coupler.load("cut")


def test_the_coupler_feeds_a_data_loader():
    torch = need("torch")
    coupler = streamot.flow.Coupler.fit(PICTURES[3:])
    for workers in ({}, {"num_workers": 2, "persistent_workers": True}):
        torch.manual_seed(0)
        loader = torch.utils.data.DataLoader(coupler.dataset(8, 5), batch_size=None, **workers)
        batches = [*loader, *loader]
        assert len({noise[0, 0, 0].item() for noise, _ in batches}) == len(batches) == 10
        assert all(np.array_equal(coupler.pair(noise), indices) for noise, indices in batches)


def test_the_example_trains_a_straighter_flow():
    need("torch")
    command = [sys.executable, harness.SOURCE / "examples/flow_matching.py", "--steps", "600"]
    printed = subprocess.check_output(command, text=True)
    independent, coupled = map(float, re.findall(r"bending (\S+),", printed))
    assert 0 < coupled < independent / 5, printed


harness.main()
