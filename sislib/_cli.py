"""The ``sislib`` command. Each subcommand adds its parser, and sets ``run`` to its function."""

import argparse
import os
import shlex
import sys
from collections.abc import Sequence
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sislib import _copying, _lab

FAILED, INTERRUPTED = 1, 130
# The flags that are not simply a keyword of `report` with hyphens.
FLAGS = {
    "columns": "--column",
    "dayfirst": "--date-order",
    "tested": "--sample-size",
    "overwrite": "--force",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="sislib", description="The stochastic SIS epidemic under periodic inspection."
    )
    add_version(parser)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    add_copy(commands)
    add_lab(commands)
    add_report(commands)
    options = parser.parse_args(arguments)
    try:
        options.run(options)
    except KeyboardInterrupt:
        print("\nsislib: interrupted.", file=sys.stderr)
        return INTERRUPTED
    except Exception as error:
        print(f"sislib: error: {explained(error)}", file=sys.stderr)
        return FAILED
    return 0


def explained(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror and error.filename is not None:
        return f"{error.strerror}: {str(error.filename)!r}."
    if isinstance(error, ValueError | OSError | ImportError):
        return str(error)
    return f"unexpected {type(error).__name__}: {error}"


def say(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)


def add_version(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--version", action="version", version=f"sislib {version('sislib')}")


def folder_name(text: str) -> Path:
    if not text:  # an unset shell variable, which Path would read as this folder
        raise argparse.ArgumentTypeError("name a folder, or . for this one")
    return Path(os.path.expanduser(text))


def port_number(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 65535):
        raise argparse.ArgumentTypeError("must be a whole number from 1 to 65535")
    return int(text)


def add_copy_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="DIR", type=folder_name, help="made if it does not exist")
    add("--student", action="store_true", help="self-checks in place of the solutions")
    add_version(parser)


def add_copy(commands: Any) -> None:
    parser = commands.add_parser(
        "copy",
        help="write the book's notebooks and settings to a folder",
        description="Write the book's sources to DIR, ready for JupyterLab and jupyter-book. "
        "Files that are already there are never changed.",
        allow_abbrev=False,
    )
    parser.set_defaults(run=run_copy)
    add_copy_options(parser)


def add_lab(commands: Any) -> None:
    parser = commands.add_parser(
        "lab",
        help="open a copy of the book in JupyterLab",
        description="Add any of the book's files that DIR lacks, and open chapter 1 in JupyterLab. "
        "A student copy stays one, with or without --student.",
        allow_abbrev=False,
    )
    parser.set_defaults(run=run_lab)
    add_copy_options(parser)
    parser.add_argument("--port", type=port_number, help="default: the first free one from 8888")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def copy_and_tell(folder: Path, student: bool) -> None:
    added, same, different = _copying.copy_book(folder, student)
    edition = "Student copy" if student else "Book with solutions"
    say(f"{edition} in {folder}. Files added: {len(added)}. Already up to date: {len(same)}.")
    if different:
        say("Left alone, because they differ (move one away and copy again for a new one):")
        for name in different:
            say(f"  {name}")


def run_copy(given: argparse.Namespace) -> None:
    _copying.check_edition(given.folder, given.student)
    copy_and_tell(given.folder, given.student)
    folder = shlex.quote(str(given.folder))
    say(f"Open it:  sislib lab {folder}\nBuild it: jupyter-book build {folder}")


def run_lab(given: argparse.Namespace) -> None:
    _lab.check_installed()
    if given.student:
        _copying.check_edition(given.folder, student=True)
    copy_and_tell(given.folder, given.student or _copying.is_student_copy(given.folder))
    _lab.open_lab(given.folder, given.port, browser=not given.no_browser)


def add_report(commands: Any) -> None:
    parser = commands.add_parser(
        "report",
        help="turn a sheet of inspection counts into a page of answers",
        description="Turn a sheet of inspection counts into one self-contained web page: how many "
        "are infected, how long it will last, when to give the all-clear, and how often to look.",
        usage="%(prog)s FILE [-o PAGE] [options]",
        epilog="example: sislib report ward.csv -o ward.html --population 24 --sensitivity 0.8",
        allow_abbrev=False,
    )
    parser.set_defaults(run=run_report)
    add = parser.add_argument
    add("file", metavar="FILE", help="a CSV, TSV or xlsx file with a row for each visit")
    add("-o", "--output", metavar="PAGE", default="report.html", help="default: report.html")
    add("--force", action="store_true", help="replace PAGE if it exists")
    add("--title", metavar="TEXT", help="the page's heading (default: names FILE)")
    add_version(parser)

    add = parser.add_argument_group("reading the sheet").add_argument
    repeated = {"action": "append", "default": []}
    add("--population", **repeated, metavar="SIZE", help="group size; or NAME=SIZE, repeated")
    add(
        "--column",
        **repeated,
        dest="columns",
        metavar="ROLE=HEADING",
        help="the heading for group, time, infected, tested, negative, population, id or result; "
        "ROLE= ignores a column; may be repeated",
    )
    add(
        "--date-order",
        dest="dayfirst",
        choices=["day-first", "month-first"],
        help="how to read 01/02/2024",
    )
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", metavar="NAME", help="the code page of a text file, such as cp1250")
    add("--sheet", metavar="NAME", help="the worksheet, if several hold data")
    add(
        "--unit",
        choices=["hour", "day", "week", "month", "year"],
        help="what the times count, if they are not dates",
    )

    numbers = {
        "the test": [
            ("sensitivity", "P", "chance that an infected person tests positive (default: 1)"),
            ("specificity", "P", "chance that anyone else tests negative (default: 1)"),
        ],
        "future inspections (times are in the sheet's unit, or days if it has dates)": [
            ("interval", "TIME", "time between them (default: the sheet's median gap)"),
            ("tested", "N", "number tested at each (default: each group's median)"),
            ("confidence", "P", "chance of being free that earns the all-clear (default: 0.95)"),
            ("horizon", "TIME", "how far ahead to plan (default: 52 intervals)"),
        ],
        "costs, in any one currency": [
            ("inspection_cost", "COST", "of inspecting one group once (default: 1)"),
            (
                "delay_cost",
                "COST",
                "of each unit of time by which the end is seen late (default: one inspection "
                "for each median gap)",
            ),
            ("miss_cost", "COST", "of an end that is never seen (default: 0)"),
        ],
    }
    for title, entries in numbers.items():
        add = parser.add_argument_group(title).add_argument
        for keyword, metavar, text in entries:
            kind = int if keyword == "tested" else float
            add(as_flag(keyword, []), dest=keyword, type=kind, metavar=metavar, help=text)


def as_flag(keyword: str, values: list[str]) -> str:
    flag = FLAGS.get(keyword, "--" + keyword.replace("_", "-"))
    return " ".join(f"{flag} {shlex.quote(value)}" for value in values) or flag


def run_report(given: argparse.Namespace) -> None:
    if missing := [name for name in ("pandas", "matplotlib") if find_spec(name) is None]:
        raise ImportError(
            f"The report needs {' and '.join(missing)}. Install sislib with its data extra: "
            'pip install ".[data]" in a checkout, or pip install pandas openpyxl matplotlib'
        )
    from sislib.display import _options, _report, _saving

    def reword(message: str) -> str:
        return _options.reworded(message, as_flag)

    options = vars(given).copy()
    file, output, force, _ = (options.pop(name) for name in ("file", "output", "force", "run"))
    try:
        _saving.check_target(output, force, Path(file).expanduser())
        options["population"] = _options.parse_population(given.population)
        options["columns"] = _options.parse_columns(given.columns)
        options["dayfirst"] = _options.DATE_ORDERS.get(given.dayfirst)
        report = _report.make_report(file, options, reword)
        report.save(output, overwrite=force)
    except (ValueError, FileExistsError) as error:
        raise ValueError(reword(str(error))) from error
    for note in report.fit.data.attrs["notes"]:
        print(f"sislib: note: {reword(note)}", file=sys.stderr)
    say(f"Wrote {output}. {report._headline}")
