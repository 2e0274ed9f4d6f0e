"""Run by the Python that has PyPI's unrelated ``sdot``: ``peer_worker.py JOB.npz RESULT.npz``."""

import importlib
import sys
import time

import numpy as np


def main(job_path: str, result_path: str) -> None:
    peer = importlib.import_module("sdot")  # Not this project's, whose types a plain import would claim.
    job = np.load(job_path)
    targets = job["targets"]
    values = np.ascontiguousarray(job["pixels"][::-1].T)  # Its first axis is x, and its y runs upward.
    times = []
    for _ in range(3):  # The first call compiles.
        began = time.perf_counter()
        plan = peer.ot_solve(
            peer.SumOfDiracs(targets), peer.Image(values), tol=1e-6 / len(targets), max_iter=1000
        )
        weights = np.asarray(plan.weights)
        times.append(time.perf_counter() - began)
    np.savez(result_path, weights=weights, seconds=min(times))


if __name__ == "__main__":
    main(*sys.argv[1:])
