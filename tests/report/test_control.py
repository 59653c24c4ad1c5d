"""Which arm is taken for the control when the reader does not say."""

import numpy as np
import pytest

from sislib._assessment.control import named_control, plain_control
from sislib._survey.covariates import Covariate


def arms(*levels, heading="arm"):
    if isinstance(levels[0], str):
        return Covariate(heading, np.arange(len(levels), dtype=float), levels)
    return Covariate(heading, np.array(levels, float))


@pytest.mark.parametrize(
    ("column", "control"),
    [
        (arms("Drug", "PLACEBO"), "PLACEBO"),
        (arms("Usual care", "Isolation", "Wash"), "Usual care"),
        (arms("non-treated", "treated"), "non-treated"),
        (arms("Control_group", "Bundle"), "Control_group"),
        (arms("No", "Yes"), "No"),
        (arms(0, 1), "0"),
    ],
)
def test_a_whole_name_can_say_so(column, control):
    assert plain_control(column) == control


@pytest.mark.parametrize(
    "column",
    [
        *(
            arms(measure, "Routine")
            for measure in (
                *("Pre-emptive isolation", "No-touch cleaning", "Non-slip floor", "No visitors"),
                *("Control bundle", "Standard plus wash", "Off-site rearing", "P", "N"),
            )
        ),
        arms("Placebo", "None", "Drug"),
        arms("no", "yes", heading="Placebo"),
        arms(0, 1, heading="is_control"),
        arms(1, 2),
        arms(-1, 0),
    ],
)
def test_nothing_else_does(column):
    assert plain_control(column) is None


@pytest.mark.parametrize(("given", "level"), [(2, "2"), (2.0, "2"), ("2", "2"), (False, "0")])
def test_a_number_names_its_level(given, level):
    assert named_control(arms(0, 1, 2), given) == level
