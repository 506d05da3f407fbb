"""On 2 ranks: `offload` with a function that only copies, beside sending the same rows and results by hand."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

import dlb_mpi

COUNT, WIDTH, REPEATS = 100_000, 32, 21

comm = MPI.COMM_WORLD
rows = np.full((COUNT, WIDTH), float(comm.rank))
is_hot = (np.arange(COUNT) < COUNT // 2) & (comm.rank == 0)
rows[:, 1] = weights = np.random.default_rng(1).uniform(1, 2, COUNT) * np.where(is_hot, 20, 1)
balancer = dlb_mpi.Balancer(comm)
stays = balancer.offload(lambda some: some[:, 0] == comm.rank, rows, weights=weights)
leaving, staying = np.flatnonzero(~stays), np.flatnonzero(stays)
lent = comm.bcast(len(leaving))


def offloaded() -> NDArray[Any]:
    return balancer.offload(np.copy, rows, weights=weights)


def by_hand() -> NDArray[Any]:
    travelling = np.empty((lent, WIDTH))
    if comm.rank == 1:
        comm.Recv(travelling, 0)
        comm.Send(np.copy(travelling), 0)
        return np.copy(rows)
    comm.Send(rows.take(leaving, axis=0), 1)
    results = np.empty_like(rows)
    results[staying] = np.copy(rows.take(staying, axis=0))
    comm.Recv(travelling, 1)
    results[leaving] = travelling
    return results


def timed(work: Callable[[], NDArray[Any]]) -> float:
    comm.Barrier()
    start = time.perf_counter()
    results = work()
    seconds: float = comm.allreduce(time.perf_counter() - start, MPI.MAX)
    assert np.array_equal(results, rows), "the results differ"
    return 1e3 * seconds


samples = [(timed(offloaded), timed(by_hand)) for _ in range(REPEATS)]
ours, theirs = map(statistics.median, zip(*samples, strict=True))
if comm.rank == 0:
    print(f"from NumPy, in ms: offload {ours:.1f}, by hand {theirs:.1f}; {ours / theirs:.2f} times")
