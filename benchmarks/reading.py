"""Reading simulated sheets: the growth with the rows, and the first release on the same files."""

import importlib
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from measure import duration, measure, print_header, print_row
from release import RELEASE, unpack

import sislib

ROWS = 20_000


def counts(rows: int) -> Any:
    k = np.arange(rows)
    positive = np.random.default_rng(1).integers(9, size=rows)
    return pd.DataFrame({"pen": k // 20, "day": k % 20, "positive": positive, "size": 20})


def people(rows: int) -> Any:
    k = np.arange(rows)
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * (k % 10), "D")
    results = np.random.default_rng(1).choice(["pos", "neg"], rows)
    return pd.DataFrame({"household": k // 50, "id": k // 10, "date": dates, "result": results})


def wide(rows: int) -> Any:
    return (
        people(rows).pivot(index=["household", "id"], columns="date", values="result").reset_index()
    )


def seconds(library: Any, shape: Callable[[int], Any], rows: int) -> float:
    upload = BytesIO(shape(rows).to_csv(index=False).encode())
    return measure(partial(library.read_counts, upload), budget=1).seconds


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    with tempfile.TemporaryDirectory() as folder:
        unpack(folder, "released")
        sys.path.insert(0, folder)
        released = importlib.import_module("released")
        print_header("Sheet", f"{ROWS:,} rows", "At 10×", "Time ratio", f"Speed-up on {RELEASE}")
        for shape in (counts, people, wide):
            usual, large = (seconds(sislib, shape, rows) for rows in (ROWS, 10 * ROWS))
            gain = "" if shape is wide else f"{seconds(released, shape, 10 * ROWS) / large:.1f}×"
            print_row(
                shape.__name__, duration(usual), duration(large), f"{large / usual:.1f}", gain
            )


if __name__ == "__main__":
    main()
