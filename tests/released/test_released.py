"""What a release offered keeps working. Each JSON file here is the record of one release."""

import inspect
import json
from pathlib import Path

import pytest
from public_surface import has_widgets, surface

from sislib.display import self_check
from sislib.display._answer_key import encode

RECORDS = sorted(Path(__file__).parent.glob("*.json"))


@pytest.fixture(scope="module")
def today():
    return surface()


def parameters(signature):
    namespace = {}
    exec(f"def function{signature}: ...", namespace)
    return inspect.signature(namespace["function"]).parameters


def still_fits(old, new):
    """With a sensitivity of None, a report still has the figures for a perfect test."""
    unsaid = old.replace(default=None) if (old.name, old.default) == ("sensitivity", 1) else old
    return new in (old, unsaid)


def breaks(old, new):
    """The parameters through which a call that fitted the old signature could now go wrong."""
    old, new = parameters(old), parameters(new)
    places = [
        [name for name, each in signature.items() if each.kind <= each.POSITIONAL_OR_KEYWORD]
        for signature in (old, new)
    ]
    changed = {name for name in old if not still_fits(old[name], new.get(name))}
    moved = {name for k, name in enumerate(places[0]) if places[1][k : k + 1] != [name]}
    required = {name for name in new.keys() - old if new[name].default is new[name].empty}
    return changed | moved | required


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        ("(a, b=1, d=0, *, c=2, e=3)", set()),
        ("(a, b=2, *, c=2)", {"b"}),
        ("(a, d=0, b=1, *, c=2)", {"b"}),
        ("(a, b=1, *, c=2, d)", {"d"}),
        ("(a, *, b=1)", {"b", "c"}),
    ],
)
def test_the_comparison_of_signatures(new, broken):
    assert breaks("(a, b=1, *, c=2)", new) == broken


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_names_signatures_and_flags(record, today):
    released = json.loads(record.read_text())
    missing = released["names"].keys() - today["names"]
    needing_widgets = {"sislib.display.explore", "sislib.display.workbench"}
    assert missing == (set() if has_widgets() else needing_widgets)
    for name, signature in released["names"].items():
        if signature is None:
            assert today["names"][name] is None, name
        elif name not in missing:
            assert not breaks(signature, today["names"][name]), name
    for command, flags in released["flags"].items():
        assert set(flags) <= set(today["flags"][command]), command


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [(15.65, "Right"), (16.23, "Right"), (15.63, "Not right"), (16.25, "Not right")],
)
def test_a_self_check_key_from_the_first_release(answer, verdict, capsys):
    self_check(answer, "e17a14ae47e12f40333333333333d33f3c325e09")  # 15.94, give or take 0.3
    assert capsys.readouterr().out.startswith(verdict)


@pytest.mark.parametrize(
    ("answer", "verdict"), [(156, "Right"), (163, "Right"), (140, "Not right")]
)
def test_a_key_whose_answer_has_since_been_corrected(answer, verdict, capsys):
    self_check(answer, encode(163, 4))  # chapter 17's days still to go, at 025377a
    assert capsys.readouterr().out.startswith(verdict)
