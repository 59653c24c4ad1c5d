import matplotlib
import matplotlib.pyplot as plt
import pytest


@pytest.fixture(autouse=True)
def clean_matplotlib():
    matplotlib.use("agg")
    with matplotlib.rc_context():
        yield
    plt.close("all")
