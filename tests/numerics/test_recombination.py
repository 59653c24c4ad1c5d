import numpy as np
import pytest

from sislib._numerics.recombination import recombined


@pytest.mark.parametrize("count", [3, 40, 2000])
def test_thinning_keeps_the_means_and_its_choice_does_not_hang_on_rounding(count):
    rng = np.random.default_rng(1)
    x, y, weights = rng.random((3, count))
    x.sort()
    weights /= weights.sum()

    def features(x):
        # The tents add up to one, so the features are dependent, as a forecast's are.
        tents = [np.maximum(1 - abs(16 * x - knot), 0) for knot in range(17)]
        return np.column_stack([*tents, *(x**i * y**j for i in range(4) for j in range(1, 4))])

    kept, new = recombined(features(x), weights)
    assert len(kept) <= 30
    assert new @ features(x)[kept] == pytest.approx(weights @ features(x), abs=1e-12)
    again, shaken = recombined(features(x + 1e-12 * rng.random(count)), weights)
    assert again.tolist() == kept.tolist()
    assert shaken == pytest.approx(new, abs=1e-6)
