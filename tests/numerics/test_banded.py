import numpy as np
import pytest
from agreement import assert_close

from sislib import SIS
from sislib._numerics import stacks
from sislib._numerics import uniformisation as poisson
from sislib._numerics.banded import BandedMatrix

MODEL = SIS(300, 2, 1, external=0.5)
WALK, RATE = poisson.uniformise(MODEL.birth, MODEL.death)


def by_single_steps(i0, ticks):
    terms = poisson.terms_needed(ticks, np.inf)
    return poisson.poisson_mixture(WALK, np.eye(301)[i0], np.array([ticks]), terms)[0]


@pytest.mark.parametrize("ticks", [1e-3, 40, 900])
def test_banded_squaring_and_striding_agree_with_single_steps(ticks):
    matrix = BandedMatrix(WALK, ticks).dense()
    for i0 in (0, 47, 48, 300):
        want = by_single_steps(i0, ticks)
        assert_close(matrix[i0], want)
        assert_close(MODEL.transient(i0, ticks / RATE), want)


def test_a_floor_costs_no_more_than_the_stated_error():
    rows, columns = np.indices((301, 301)).reshape(2, -1)
    rough = BandedMatrix(WALK, 200, floor=1e-12)
    error = np.abs(rough.entries(rows, columns) - BandedMatrix(WALK, 200).dense().ravel()).max()
    assert 1e-14 < error < rough.error


@pytest.mark.parametrize("target", [25, 110, 300])
def test_entries_keep_their_digits_however_unlikely(target):
    origins, targets = np.array([20, 100, 200]), np.array([target, 104, 190])
    rates = MODEL.birth[None], MODEL.death[None]
    ((got,),) = stacks.entries(*rates, np.array([0.2]), [(origins, targets)])
    assert_close(
        got, [by_single_steps(i, 0.2 * RATE)[j] for i, j in zip(origins, targets, strict=True)]
    )
