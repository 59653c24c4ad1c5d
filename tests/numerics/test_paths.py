import numpy as np
import oracle
import pytest
from agreement import assert_drawn_from

from sislib import SIS
from sislib._numerics import paths
from sislib._numerics.evolution import Continuous, Stepped


@pytest.mark.parametrize("stepped", [False, True])
def test_both_simulators_draw_from_the_exact_law(stepped):
    model = SIS(8, 0.2, 0.1)
    up, down = model.birth, model.death
    evolution = Stepped.of_walk(up, down) if stepped else Continuous(up, down)
    starts, times, rng = np.full(20_000, 2), np.array([1.0, 4, 19]), np.random.default_rng(1)
    by_moves = paths.by_moves(up, down, starts, times, stepped, rng)
    by_jumps = paths.by_jumps(evolution, starts, times, rng)
    for column, t in enumerate(times):
        law = oracle.transition_matrix(model.discrete(1) if stepped else model, t)[2]
        assert_drawn_from(by_moves[:, column], law)
        assert_drawn_from(by_jumps[:, column], law)
