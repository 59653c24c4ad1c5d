"""Draw the README's picture: python docs/picture.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from sislib import SIS
from sislib.display import use_style

use_style()
ward = SIS(N=20, beta=2, gamma=1)
figure, (paths, survival) = plt.subplots(1, 2, figsize=(9, 2.4))
rng = np.random.default_rng(3)
for _ in range(6):
    paths.step(*ward.sample_path(1, 30, rng), where="post", linewidth=0.8)
paths.set(title="Six simulated outbreaks on one ward", xlabel="Weeks", ylabel="Cases")
weeks = np.geomspace(0.1, 1e18, 300)
for N, style in [(20, "-"), (75, "--"), (200, ":")]:
    survival.semilogx(weeks, SIS(N, 2, 1).duration(1).sf(weeks), style, label=f"{N} people")
survival.set(title="Chance that it is still going", xlabel="Weeks", ylabel="Probability")
survival.legend(ncols=3, fontsize="small", columnspacing=1, handlelength=1.5)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
