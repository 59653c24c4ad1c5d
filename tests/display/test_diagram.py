import pytest
from matplotlib.patches import Circle, FancyArrowPatch

from sislib.display import state_diagram


def test_labels_sit_on_their_arrows_and_only_the_absorbing_state_is_shaded():
    (ax,) = state_diagram(
        [0, 1, ..., "N"], up=[None, "b", ""], down=["d", "", "e"], stay=[None, "r", None, None]
    ).axes
    places = {text.get_text(): text.get_position() for text in ax.texts}
    assert [(places[label][0], places[label][1] > 0) for label in "bder"] == [
        (1.5, True),
        (0.5, False),
        (2.5, False),
        (1, True),
    ]
    assert sum(isinstance(patch, FancyArrowPatch) for patch in ax.patches) == 6
    circles = [patch for patch in ax.patches if isinstance(patch, Circle)]
    assert {c.center[0]: c.get_facecolor()[0] < 1 for c in circles} == {0: True, 1: False, 3: False}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([0], [], []), "2 to 9"),
        ((range(10), [""] * 9, [""] * 9), "2 to 9"),
        (([0, 1], [], [""]), "up needs 1"),
        (([0, 1], [""], ["", ""]), "down needs 1"),
        (([0, 1], [""], [""], [""]), "stay needs 2"),
    ],
)
def test_bad_diagrams_are_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        state_diagram(*arguments)
