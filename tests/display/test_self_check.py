from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from sislib.display import self_check
from sislib.display._answer_key import encode

KEY = encode(1, 0.25)
RIGHT = [1, 0.75, 1.25, np.float32(1.1), np.array([1.0]), Fraction(9, 8), Decimal(1), mpmath.mpf(1)]
WRONG = [0, -1, 0.7499, 1.2501, np.nan, np.inf, 10**400]
NOT_NUMBERS = ["1", True, np.True_, [1], np.ones(2), np.ones(0), np.complex128(1), len, ...]


@pytest.mark.parametrize(
    ("answers", "verdict"),
    [
        ([None], "Not answered yet."),
        (RIGHT, "Right: "),
        (WRONG, "Not right yet: "),
        (NOT_NUMBERS, "Not right yet: give one real number"),
    ],
)
def test_verdicts(capsys, answers, verdict):
    for answer in answers:
        self_check(answer, KEY)
        assert capsys.readouterr().out.startswith(verdict), answer


@pytest.mark.parametrize("key", ["", KEY[:-1], KEY[:-2], "1" + KEY[1:], "answer", None])
def test_a_changed_key_gives_no_verdict(key):
    with pytest.raises(ValueError, match="key has been changed"):
        self_check(1, key)
