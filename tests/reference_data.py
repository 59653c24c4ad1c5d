"""Real data whose licence keeps it out of this repository."""

import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("SISLIB_DATA", Path(__file__).parents[2] / "shared" / "data"))


def data_file(name):
    path = FOLDER / name
    if not path.exists():
        pytest.skip(f"{name} is GPL-3 data kept outside the project; set SISLIB_DATA to its folder")
    return path
