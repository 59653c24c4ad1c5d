import numpy as np
import pytest

from sislib import SIS
from sislib.published import pmf_by_fft


@pytest.mark.parametrize("kind", ["recoveries", "infections"])
@pytest.mark.parametrize("model", [SIS(50, 0.5, 1), SIS(200, 2, 1), SIS(9, 2, 1, 1)], ids=repr)
def test_the_fft_agrees_with_the_direct_recursion(model, kind):
    count = getattr(model, kind)(3)
    np.testing.assert_allclose(pmf_by_fft(count, 300), count.pmf(range(301)), rtol=0, atol=1e-13)


def test_only_a_count_has_a_generating_function():
    with pytest.raises(TypeError, match=r"^count"):
        pmf_by_fft(SIS(5, 2, 1).duration(1), 10)
