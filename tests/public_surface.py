"""The public surface of whichever sislib is imported: names, signatures and flags.

``python tests/public_surface.py`` prints it, which is how a release's record is made.
"""

import contextlib
import importlib.util
import inspect
import io
import json
import re
import warnings

import sislib
from sislib import display, published
from sislib._cli import main


def returned_objects():
    """One of each kind of object that users receive, under the call that gives it."""
    model = sislib.SIS(4, 2, 1)
    data = sislib.simulate_counts(model, 2, range(3), groups=2, rng=1)
    return {
        "SIS()": model,
        "SIR()": sislib.SIR(4, 2, 1),
        "BirthDeath()": sislib.BirthDeath([1, 0], [0, 1]),
        "discrete()": model.discrete(0.1),
        "inspected()": model.inspected(1),
        "duration()": model.duration(1),
        "discrete().duration()": model.discrete(0.1).duration(1),
        "recoveries()": model.recoveries(1),
        "extremes()": model.extremes(1, 1),
        "sample_path()": model.sample_path(1, 1, rng=1),
        "SIR.simulate()": sislib.SIR(4, 2, 1).simulate(1, [1], rng=1),
        "Outlook()": sislib.Outlook(model, 1),
        "stopping_rule()": sislib.Outlook(model, 1).stopping_rule(2, 1),
        "fit()": sislib.fit(data),
        "assess()": sislib.assess(data),
        "posterior()": sislib.posterior(data, beta=2, gamma=1),
        "fit_outbreak_sizes()": sislib.fit_outbreak_sizes([1, 2], 2),
        "cumulative_recursion()": published.cumulative_recursion(model, 0.1, 1, 0.5),
        "uniformised()": published.uniformised(model, 1, 0.1),
        "nasell_iteration()": published.nasell_iteration(model),
        "Slider()": display.Slider("a", [1, 2]),
        "report()": display.report(data),
    }


def described(item):
    """A callable's signature without its annotations; None for anything else."""
    received_only = getattr(item, "__name__", "") in ("Fit", "Refusal")
    if not callable(item) or inspect.isbuiltin(item) or received_only:
        return None
    signature = inspect.signature(item)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature(bare))


def flags(*command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*command, "--help"])
    entries = re.findall(r"^  (-\S.*?)(?:  |$)", text.getvalue(), re.MULTILINE)
    return sorted({flag for entry in entries for flag in re.findall(r"(?<!\S)--?[\w-]+", entry)})


def surface():
    names = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (sislib, published, display)
        for name in module.__all__
        if name not in ("explore", "workbench") or has_widgets()
    }
    with warnings.catch_warnings(action="ignore"):
        for call, item in returned_objects().items():
            names |= {f"{call}.{name}": getattr(item, name) for name in dir(item) if name[0] != "_"}
    commands = {f"sislib {name}": flags(name) for name in ("check", "copy", "lab", "report")}
    return {
        "names": {name: described(item) for name, item in names.items()},
        "flags": {"sislib": flags()} | commands,
    }


def has_widgets():
    return importlib.util.find_spec("ipywidgets") is not None


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
