"""A partitioner for DOLFINx 0.11's callback. After a refinement it moves few cells, where ParMETIS starts afresh.

mpirun -n 4 python dolfinx_partitioner.py
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from dolfinx import graph, mesh
from mpi4py import MPI

import dlb_mpi


def partitioner(horizon: float = 1000, tolerance: float = 0.02) -> Callable[..., Any]:
    """For `mesh.create_cell_partitioner`. A cut facet costs as much as moving horizon / 10 cells."""

    def partition(comm: MPI.Comm, parts: int, dual: Any, ghosting: bool) -> Any:
        cells, offsets, neighbours = dual.num_nodes, dual.offsets, dual.array
        balancer = dlb_mpi.Balancer(comm, parts=parts, horizon=horizon, tolerance=tolerance)
        # DOLFINx numbers cells in rank order, as dlb-mpi does where it is given no ids.
        plan = balancer.plan(np.ones(cells), links=(offsets, neighbours))
        # Each cell goes to its owner, and then as a ghost to the owners of its neighbours.
        rows, ranks = np.arange(cells), plan.destinations
        if ghosting:
            listers, theirs = np.repeat(rows, np.diff(offsets)), plan.ranks_of(neighbours)
            ghosts = np.unique(np.column_stack([listers, theirs])[theirs != ranks[listers]], axis=0)
            rows, ranks = np.r_[rows, ghosts[:, 0]], np.r_[ranks, ghosts[:, 1]]
        starts = np.r_[0, np.cumsum(np.bincount(rows, minlength=cells))]
        destinations = ranks[np.argsort(rows, kind="stable")]
        return graph.adjacencylist(destinations.astype(np.int32), starts.astype(np.int32))._cpp_object

    return partition


def refine_round_a_point(partition: Callable[..., Any]) -> tuple[int, int]:
    """Returns the cells that eight refinements moved, and the ghosts at the end."""
    world, moved = MPI.COMM_WORLD, 0
    by_cell = mesh.create_cell_partitioner(partition, mesh.GhostMode.shared_facet, 2)
    square = mesh.create_unit_square(world, 96, 96, partitioner=by_cell)
    for step in range(8):
        centre = np.array([[0.2 + 0.08 * step], [0.4], [0]])
        square.topology.create_entities(1)
        edges = mesh.locate_entities(square, 1, lambda x, at=centre: np.linalg.norm(x - at, axis=0) < 0.08)
        unmoved = mesh.refine(square, edges, None)[0].topology.index_map(2).local_range
        square = mesh.refine(square, edges, by_cell)[0]
        origins = square.topology.original_cell_index[: square.topology.index_map(2).size_local]
        moved += world.allreduce(np.count_nonzero((origins < unmoved[0]) | (origins >= unmoved[1])))
    cells = square.topology.index_map(2)
    assert cells.size_local <= 1.06 * cells.size_global / world.size
    return moved, world.allreduce(cells.num_ghosts)


if __name__ == "__main__":
    ours, theirs = (refine_round_a_point(each) for each in (partitioner(), graph.partitioner_parmetis()))
    if MPI.COMM_WORLD.rank == 0:
        print(
            f"ok: over ParMETIS's, {ours[0] / theirs[0]:.2f} of the moves and {ours[1] / theirs[1]:.2f} of the ghosts"
        )
