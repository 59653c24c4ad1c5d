from itertools import islice

import numpy as np
import pytest
from scipy import stats

from sislib._numerics.importance import lattice, samples


def test_doubling_a_lattice_keeps_its_points_and_every_coordinate_is_evenly_spaced():
    whole = np.vstack([lattice(128, 5), lattice(256, 5, new_only=True)])
    np.testing.assert_allclose(np.sort(whole, axis=0), np.sort(lattice(256, 5), axis=0))
    np.testing.assert_allclose(np.diff(np.sort(whole, axis=0), axis=0), 1 / 256)


@pytest.mark.parametrize("dimension", [1, 2, 4])
def test_two_skewed_densities_from_a_poor_first_guess(dimension):
    """Each coordinate is the logarithm of a gamma variable, whose shape differs by density."""
    shapes = np.array([3.0, 4.0])

    def log_densities(points):
        clipped = points.clip(-50, 50)
        return np.outer(shapes, clipped.sum(axis=1)) - np.exp(clipped).sum(axis=1)

    guess = np.full(dimension, -0.5), np.eye(dimension) / 10, np.ones(dimension)
    *_, sample = islice(samples(log_densities, *guess, 128), 8)
    values = np.exp(-np.exp(sample.points.clip(-50, 50)) / 4)
    error = np.abs(sample.weights @ values - 1.25 ** -shapes[:, None]).max()
    assert error < 1e-3
    assert error / 10 < sample.error(values) + 1e-9 < 0.005
    below = sample.weights @ (sample.points[:, 0] < 1)
    assert below == pytest.approx(stats.gamma.cdf(np.e, shapes), abs=0.005)
