"""A Python client of what commit 659fa41 added, on three ranks.

If it stops passing, so does some user's program: mend the library, and only add to this file.
"""

import dataclasses
import math

import numpy as np
import pytest
from mpi4py import MPI

from dlb_mpi import Balancer, Loads, Report, Simulator

comm = MPI.COMM_WORLD
rank = comm.rank


def test_the_places_of_the_new_fields():
    assert [field.name for field in dataclasses.fields(Loads)][9:11] == ["cut_across_nodes", "pieces"]
    assert dataclasses.fields(Report)[24].name == "links_derived"


@pytest.mark.parametrize("effort", ["quick", "normal", "thorough"])
def test_a_ring_of_points(effort):
    options = {"periods": (12, 0, 0), "effort": effort, "connected": True, "horizon": math.inf}
    balancer, points = Balancer(comm, **options), list(range(12 * (rank == 0)))
    planned = balancer.plan(np.ones(len(points)), positions=np.array(points, float)).report
    balanced = balancer.balance(points, weight=lambda _: 1, position=lambda x: (x, 0))
    for report in planned, balanced:
        assert (report.links_derived, report.final.cut, report.final.pieces) == (True, 3, 3)
    assert len(points) == 4
    plans = Simulator(ranks_per_node=2, **options).plan([[1] * 12, [], []], positions=[range(12), [], []])
    assert plans[0].report.final.cut_across_nodes == 2


def test_parts_with_a_share_of_each_weight():
    balancer = Balancer(comm, parts=2, tolerance=(0.01, 0.05), speeds=[(1, 3), (3, 1)])
    weights = np.repeat(np.eye(2), 8 * (rank == 0), axis=0)
    plan = balancer.plan(weights, parts=np.ones(len(weights), int))
    assert (plan.report.tasks_moved, len(plan.exports)) == (8, 0)
    assert list(plan.destinations @ weights) == ([6, 2] if rank == 0 else [0, 0])
    balancer.set_options(parts=None, periods=None, speeds=None)
    assert balancer.plan(weights).report.ranks == 3


def test_a_rank_with_no_rows_takes_the_type_of_the_others():
    balancer, rows = Balancer(comm), np.ones((3, 2), np.int16) if rank == 0 else []
    moved = balancer.migrate_array(balancer.plan([1] * len(rows)), rows)
    assert (moved.dtype, moved.shape) == (np.int16, (1, 2))
