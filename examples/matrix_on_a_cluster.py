"""Write a distance matrix far larger than any worker's memory, as a folder of .npy files of some rows each.

python examples/matrix_on_a_cluster.py city.hub matrix/
"""

import argparse

import dask.array
from distributed import Client, LocalCluster

import hublab.dask


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels", help="a .hub file")
    parser.add_argument("folder", help="where the rows go")
    parser.add_argument("--rows", type=int, default=256, help="in each file")
    parser.add_argument("--memory", default="400MB", help="the limit of each worker")
    arguments = parser.parse_args()

    matrix = hublab.dask.matrix(arguments.labels, chunks=(arguments.rows, -1), dtype="float32")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, memory_limit=arguments.memory, **local) as cluster,
        Client(cluster),
    ):
        dask.array.to_npy_stack(arguments.folder, matrix)
    print(f"wrote {matrix.nbytes / 1e6:,.0f} MB with workers of {arguments.memory}")


if __name__ == "__main__":
    main()
