"""The transformer for scikit-learn, the loss for PyTorch, and the coupler for flow matching."""

import copy
import itertools
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path
from unittest import mock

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


def test_a_divergence_keeps_its_digits_in_half_precision():
    torch = need("torch")
    cases = [
        (torch.arange(0, 32, 4).bfloat16(), 0.25, 100),
        (torch.tensor([0, 600]).half(), 1, 1e6),
    ]
    for x, shift, epsilon in cases:
        y = (x + shift).requires_grad_()
        loss = streamot.torch.transport_loss(x, y, epsilon=epsilon, debias=True)
        loss.backward()
        assert loss.dtype == x.dtype and loss.item() == shift**2
        assert np.allclose(y.grad.float(), 2 * shift / len(x), rtol=0.01)


def small_loss(torch):
    """With a point, a direction, and the slope along it by differences."""
    x, y, way = torch.tensor([[0, 4], [1, 3.5], [1, 0.25]], dtype=torch.float64)

    def loss(points):
        return streamot.torch.transport_loss(points, y, epsilon=2)

    return loss, x, way, (loss(x + 1e-4 * way) - loss(x - 1e-4 * way)).item() / 2e-4


def test_forward_mode_gives_the_slope():
    torch = need("torch")
    (loss, x, way, slope), forward_ad = small_loss(torch), need("torch.autograd.forward_ad")
    near(torch.autograd.functional.jvp(loss, x, way)[1].item(), slope, 1e-6)
    with forward_ad.dual_level():
        near(forward_ad.unpack_dual(loss(forward_ad.make_dual(x, way))).tangent.item(), slope, 1e-6)


def test_second_derivatives_raise():
    torch = need("torch")
    (loss, x, way, slope), functional = small_loss(torch), torch.autograd.functional
    for outer in ("reverse-mode", "forward-mode"):
        with raises(NotImplementedError, "only once"):
            functional.hessian(loss, x, vectorize=True, outer_jacobian_strategy=outer)
    total = loss(x.requires_grad_())
    total += x.sum()
    (gradient,) = torch.autograd.grad(total, x, create_graph=True)
    near(((gradient - 1) @ way).item(), slope, 1e-6)
    with raises(NotImplementedError, "only once"):
        (total + gradient.square().sum()).backward()


def test_the_transforms_of_torch_func_are_right_or_raise():
    func, (loss, x, way, slope) = need("torch.func"), small_loss(need("torch"))
    for first in (func.grad, func.jacrev, func.jacfwd):
        near((first(loss)(x) @ way).item(), slope, 1e-6)
        for second in (func.jacrev, func.jacfwd):
            with raises(NotImplementedError, "only once"):
                second(first(loss))(x)
    in_the_tangent = func.jacfwd(lambda tangent: func.jvp(loss, (x,), (tangent,))[1])(way)
    near((in_the_tangent @ way).item(), slope, 1e-6)
    with raises(NotImplementedError, "loop"):
        func.vmap(loss)(x.expand(3, 2))


def test_the_gradient_in_a_cost_matrix_is_the_plan():
    torch = need("torch")
    costs = torch.tensor([[0, 1, 4, 9], [2, 0, 1, 5], [6, 3, 1, 0.5]], requires_grad=True)
    loss = streamot.torch.TransportLoss(epsilon=10, reg="l2", tol=1e-9)
    loss(None, None, [5, 3, 2], [1, 2, 3, 4], cost_matrix=costs).backward()
    plan = [[0.1, 0.2, 0.15, 0.05], [0, 0, 0.15, 0.15], [0, 0, 0, 0.2]]
    assert np.allclose(costs.grad, plan, atol=1e-6)
    rng = np.random.default_rng(1)
    inputs = [torch.tensor(rng.random(shape) + 0.3, requires_grad=True) for shape in ((4, 3), 4, 3)]
    for options in ({}, {"epsilon": 0.1}, {"epsilon": 0.1, "unbalanced": (0.5, 2)}):
        loss = streamot.torch.TransportLoss(**options)
        assert torch.autograd.gradcheck(
            lambda costs, a, b, loss=loss: loss(a=a, b=b, cost_matrix=costs),
            inputs,
            check_forward_ad=True,
        )
    with raises(ValueError, "`debias` needs points"):
        streamot.torch.transport_loss(cost_matrix=costs, epsilon=1, debias=True)


def test_an_epsilon_that_moves_has_no_gradient():
    torch, loss = need("torch"), streamot.torch.transport_loss
    x, y = torch.tensor([0.0, 4.0], requires_grad=True), torch.tensor([1.0, 3.0])
    with raises(ValueError, "epsilon=None", "give a number"):
        loss(x, y, epsilon=None)
    with raises(ValueError, "no gradient in `epsilon`"):
        loss(x, y, epsilon=torch.tensor(1.0, requires_grad=True))
    with torch.no_grad():
        expected = streamot.solve([0, 4], [1, 3], debias=True)
        near(loss(x, y, epsilon=None).item(), expected.value, 1e-6)
        near(loss(x, y, epsilon=None, debias=True).item(), expected.divergence, 1e-6)


def test_the_gradient_in_an_empty_weight_is_the_one_sided_derivative():
    torch = need("torch")
    x, y, held, step = torch.tensor([[0, 5], [1, 5], [1, 0], [0, 1e-6]], dtype=torch.float64)
    forms = {"x": x, "y": y}, {"cost_matrix": (x[:, None] - y) ** 2}
    problems = {}, {"epsilon": 1}, {"epsilon": 1, "reg": "l2"}, {"epsilon": 5, "unbalanced": 20}
    for form, problem in itertools.product(forms, problems):
        a, b = held.clone().requires_grad_(), held.clone().requires_grad_()
        loss = streamot.torch.TransportLoss(**problem)
        (value := loss(a=a, b=b, **form)).backward()
        near(a.grad[1].item(), (loss(a=held + step, b=held, **form) - value).item() / 1e-6, 0.01)
        near(b.grad[1].item(), (loss(a=held, b=held + step, **form) - value).item() / 1e-6, 0.01)
        assert problem or (a.grad.tolist(), b.grad.tolist()) == ([0, 15], [0, 24])
    with raises(ValueError, "asgd", "weight of 0"):
        streamot.torch.transport_loss("uniform:1", y, None, b)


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


def test_each_rank_draws_its_own_batches_from_a_data_set_older_than_its_group():
    torch = need("torch")
    dataset = streamot.flow.Coupler.fit(PICTURES[3:]).dataset(8)

    def first_draw(batches):
        torch.manual_seed(0)
        return next(iter(batches))[0][0, 0, 0].item()

    def in_a_group(rank, work):
        group = {"is_available": lambda: True, "is_initialized": lambda: True}
        own = copy.copy(dataset)
        with mock.patch.multiple(torch.distributed, **group, get_rank=lambda: rank, create=True):
            return work(own)

    draws = [in_a_group(rank, first_draw) for rank in range(3)]
    assert len(set(draws)) == 3
    for rank, draw in enumerate(draws):
        assert first_draw(pickle.loads(in_a_group(rank, pickle.dumps))) == draw  # as if spawned
        with mock.patch.dict(os.environ, RANK=str(rank)):
            assert first_draw(dataset) == draw


def test_the_example_trains_a_straighter_flow():
    need("torch")
    command = [sys.executable, harness.SOURCE / "examples/flow_matching.py", "--steps", "600"]
    printed = subprocess.check_output(command, text=True)
    independent, coupled = map(float, re.findall(r"bending (\S+),", printed))
    assert 0 < coupled < independent / 5, printed


harness.main()
