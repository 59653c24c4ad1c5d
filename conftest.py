"""Settings for every test run, inherited by the kernels that nbval starts."""

import os

# nbval never moves a slider, so each explorer draws its own sliders' ends as it is created.
os.environ["SISLIB_EXPLORE"] = "check"
