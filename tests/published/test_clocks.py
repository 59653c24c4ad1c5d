import numpy as np
import pytest
from agreement import assert_close
from scipy import stats

from sislib import SIS
from sislib.published import cayley_hamilton, duration_moments, uniformised

MODELS = [SIS(6, 2, 1, external=1), SIS(6, 2, 1)]


@pytest.mark.parametrize("model", [*MODELS, SIS(1, 1, 3), SIS(300, 2, 1)], ids=repr)
def test_the_moment_formula_agrees_with_the_fast_method(model):
    for i0 in (0, 1, model.N):
        got = [duration_moments(model, order)[i0] for order in range(4)]
        assert_close(got, model.duration(i0).moment(range(4)))


def test_the_moment_formula_refuses_what_it_cannot_do():
    for model, message in [(SIS(5000, 2, 1), "overflow"), (SIS(5, 0, 1), "positive")]:
        with pytest.raises(ValueError, match=message):
            duration_moments(model)


@pytest.mark.parametrize("error", [0.1, 1e-5, 1e-12])
def test_uniformisation_keeps_within_its_error(error):
    model = SIS(20, 2, 1, external=1)
    matrix, first, last = uniformised(model, 3, error, dt=0.02)
    shortfall = model.transition_matrix(3) - matrix
    left_out = stats.poisson.cdf(first - 1, 150) + stats.poisson.sf(last, 150)
    assert error / 4 < left_out < error
    assert shortfall.min() > -1e-14
    np.testing.assert_allclose(shortfall.sum(axis=1), left_out, rtol=0, atol=1e-13)


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("i0", [0, 2, 6])
def test_theorems_1_and_2_agree_with_the_fast_method(model, i0):
    joint = model.extremes(i0, 1.5).joint
    for lowest in range(i0 + 1):
        for highest in range(i0, 7):
            got = cayley_hamilton(model, i0, 1.5, lowest, highest)
            assert got == pytest.approx(joint[lowest:, : highest + 1].sum(), abs=1e-10)


def test_the_vandermonde_system_fails_aloud():
    with pytest.warns(RuntimeWarning, match="Vandermonde"):
        cayley_hamilton(SIS(80, 2, 1, external=1), 40, 5, lowest=1)
