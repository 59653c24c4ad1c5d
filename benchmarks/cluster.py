"""One coverage study, run alone, on two processes and on a local Dask cluster.

To move it to a real cluster, give ``Client`` the scheduler's address.
"""

import time

from dask.distributed import Client, LocalCluster
from measure import duration, print_header, print_row

from sislib import SIS, coverage_study


def main() -> None:
    print_header("`workers=`", "Time", "Speed-up", "Same table as with 1")
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        tables, seconds = [], []
        for name, workers in [("1", 1), ("2", 2), ("client.map", client.map)]:
            start = time.perf_counter()
            tables.append(
                coverage_study(
                    SIS(20, 2, 1), 5, range(8), groups=10, repeats=200, rng=1, workers=workers
                )
            )
            seconds.append(time.perf_counter() - start)
            speed_up = f"{seconds[0] / seconds[-1]:.1f}×"
            print_row(f"`{name}`", duration(seconds[-1]), speed_up, tables[-1].equals(tables[0]))


if __name__ == "__main__":
    main()
