"""Solves a sparse system whose rows start out badly spread, with and without balancing.

mpirun -n 3 python solver.py
"""

import numpy as np
import scipy.sparse
from mpi4py import MPI
from numpy.typing import NDArray

import dlb_mpi

SIDE = 60
STEPS = 40
comm = MPI.COMM_WORLD
balancer = dlb_mpi.Balancer(comm)


def system() -> scipy.sparse.csr_array:
    """Screened diffusion on a square, with a wider stencil near one edge."""
    near, wide = (
        scipy.sparse.diags([1.0] * width, range(-(width // 2), width // 2 + 1), (SIDE, SIDE))
        for width in (3, 7)
    )
    edge = scipy.sparse.diags((np.arange(SIDE * SIDE) < SIDE * SIDE // 4).astype(float))
    coupling = scipy.sparse.kron(near, near) + edge @ scipy.sparse.kron(wide, wide) @ edge
    return scipy.sparse.csr_array(scipy.sparse.diags(np.ravel(coupling.sum(axis=1)) + 1) - coupling)


def solve(ids: NDArray[np.int64], rows: scipy.sparse.csr_array) -> NDArray[np.float64]:
    """Jacobi's method for a right-hand side of ones. Returns the unknowns with these ids."""
    needed = np.unique(rows.indices)
    balancer.register(ids)
    owners = balancer.owners(needed)
    requests = balancer.exchange((owner, needed[owners == owner]) for owner in np.unique(owners))
    diagonal = rows[np.arange(len(ids)), ids]
    values = np.zeros(SIDE * SIDE)
    for _ in range(STEPS):
        values[ids] += (1 - rows @ values) / diagonal
        for owner, halo in balancer.exchange((rank, values[wanted]) for rank, wanted in requests):
            values[needed[owners == owner]] = halo
    return values[ids]


def gathered(ids: NDArray[np.int64], values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.concatenate(comm.allgather(values))[np.argsort(np.concatenate(comm.allgather(ids)))]


ids = np.array_split(np.arange(SIDE * SIDE), comm.size)[comm.rank]
rows = system()[ids]
unbalanced = gathered(ids, solve(ids, rows))

# A row costs as much as it has entries, and its columns are its links.
plan = balancer.plan(np.diff(rows.indptr), ids=ids, links=rows)
entries = [
    (rows.indices[start:end], rows.data[start:end])
    for start, end in zip(rows.indptr[:-1], rows.indptr[1:], strict=True)
]
report = balancer.migrate(plan, entries)
ids = balancer.migrate_array(plan, ids)
columns, data = zip(*entries, strict=True)
offsets = np.cumsum([0, *map(len, columns)])
rows = scipy.sparse.csr_array(
    (np.concatenate(data), np.concatenate(columns), offsets), (len(ids), SIDE * SIDE)
)

assert np.array_equal(gathered(ids, solve(ids, rows)), unbalanced)
assert comm.allreduce(rows.nnz, MPI.MAX) <= 1.01 * comm.allreduce(rows.nnz) / comm.size
if comm.rank == 0:
    print(
        f"ok: max/mean from {report.initial.imbalance:.2f} to {report.final.imbalance:.2f}, with the same solution"
    )
