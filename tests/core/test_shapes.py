"""The shapes that the designs of johansen and mecm can add."""

import numpy as np
import pytest

from core.simulation.faults import Faults

FLAT = np.zeros((400, 4))


def added(relations=None, sample=FLAT, **fields):
    return Faults(**fields).added_to(sample, np.random.default_rng(0), relations=relations)


@pytest.mark.parametrize("field", ["wandering_growth", "slope_change"])
@pytest.mark.parametrize("rank", [0, 1, 3, 4])
def test_the_relations_cancel_a_shape_of_the_common_trends(field, rank):
    relations = np.random.default_rng(1).standard_normal((4, rank))
    series = added(relations, **{field: 1.0})
    np.testing.assert_allclose(series @ relations, 0, atol=1e-8)
    assert np.linalg.matrix_rank(series, tol=1e-6) == 4 - rank


def test_each_shape_has_its_stated_size():
    assert np.diff(added(wandering_growth=0.15), 2, axis=0).std() == pytest.approx(0.15, rel=0.05)
    bends = np.diff(added(slope_change=0.8), 2, axis=0)
    np.testing.assert_allclose(np.abs(bends).sum(axis=0), 0.8)
    assert len(set(np.abs(bends).argmax(axis=0))) == 4
    parts = added(transitory_size=1.5, transitory_root=0.8)
    assert (parts[1:] - 0.8 * parts[:-1]).std() == pytest.approx(1.5, rel=0.05)


@pytest.mark.parametrize(("kind", "order"), [("repeated", 1), ("linear", 2), ("spline", 4)])
def test_interpolation_keeps_every_twelfth_value_and_joins_them_by_polynomials(kind, order):
    walks = np.random.default_rng(2).standard_normal((400, 4)).cumsum(axis=0)
    series = added(sample=walks, interpolation_step=12, interpolation=kind)
    np.testing.assert_allclose(series[::12], walks[::12])
    np.testing.assert_allclose(np.diff(series[24:36], order, axis=0), 0, atol=1e-9)
