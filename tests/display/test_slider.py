import numpy as np
import pytest

from sislib.display import Slider


def test_numpy_values_become_python_numbers():
    assert [type(value) for value in Slider("N", np.arange(2)).values] == [int, int]


def test_start_finds_a_value_that_differs_by_rounding():
    assert Slider("p", np.linspace(0, 1, 11), start=0.3).start == 0.30000000000000004


def test_start_may_be_zero():
    assert Slider("x", [-1, 0, 1], start=0).start == 0


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (("", [1, 2]), TypeError, "label"),
        (("x", "ab"), TypeError, "sequence"),
        (("x", [1]), ValueError, "two or more"),
        (("x", [1, 1.0]), ValueError, "read differently"),
        (("x", [1, 2], 3), ValueError, "start=3"),
    ],
)
def test_bad_sliders_are_refused(arguments, error, words):
    with pytest.raises(error, match=words):
        Slider(*arguments)
