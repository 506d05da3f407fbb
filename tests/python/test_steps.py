"""end_step and offload. Run under mpirun on three ranks, against the installed package."""

import numpy as np
import pytest
from mpi4py import MPI

import dlb_mpi

comm = MPI.COMM_WORLD
rank = comm.rank
COSTS = {"seconds_per_byte": 1e-6, "seconds_per_plan": 5.0}


def test_the_loop_moves_arrays_as_the_simulator_plans():
    balancer, simulator = dlb_mpi.Balancer(comm, **COSTS), dlb_mpi.Simulator(**COSTS)
    ids, plans = np.arange([60, 0, 30][rank]) + 100 * rank, 0
    for step in range(12):
        seconds = np.column_stack([1.0 + ids % 3, 1.0 + 5 * (ids < 10) * (step > 5)])
        expected = simulator.end_step(comm.allgather(seconds), ids=comm.allgather(ids))
        plan = balancer.end_step(seconds, ids=ids, parents=ids, positions=None)
        assert (plan is None) == (expected is None)
        if plan is not None:
            assert np.array_equal(plan.destinations, expected[rank].destinations)
            assert plan.report.rebalancing.cause == "imbalance"
            ids, plans = balancer.migrate_array(plan, ids), plans + 1
    assert 2 <= plans <= 4 and comm.allreduce(len(ids)) == 90


def test_objects_move_and_the_heavy_one_is_named():
    tasks = [(100 * rank + number, 40.0 if rank + number == 0 else 1.0) for number in range(10)]
    functions = {"id": lambda task: task[0], "parent": lambda task: None, "position": lambda task: task[0]}
    report = dlb_mpi.Balancer(comm, **COSTS).balance_step(tasks, lambda task: task[1], **functions)
    assert report.rebalancing.to_split == [dlb_mpi.Split(id=0, pieces=2)] and report.final.max == 40


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"ids": None}, "task 0: it has no id"),
        ({"seconds": [1, np.inf]}, "task 1: .*inf"),
        ({"idz": 1}, "idz"),
    ],
)
def test_one_ranks_mistake_in_a_step_is_an_error_on_all(wrong, words):
    balancer, given = dlb_mpi.Balancer(comm), {"seconds": [1, 1], "ids": [rank, rank + 3]}
    with pytest.raises(dlb_mpi.Error, match=f"rank 1: .*{words}"):
        balancer.end_step(**given | (wrong if rank == 1 else {}))
    assert balancer.end_step(**given) is None


def test_offloaded_rows_come_back_in_order():
    rows, seen = np.arange([9000.0, 0, 30][rank] * 2).reshape(-1, 2), []

    def react(some):
        seen.append(len(some))
        return (some[:, :1] * [1, 2, 3]).astype(np.int64)

    results = dlb_mpi.Balancer(comm).offload(react, rows, weights=np.ones(len(rows)))
    assert results.dtype == np.int64 and np.array_equal(results, rows[:, :1] * [1, 2, 3])
    assert sum(seen) <= 1.01 * 3010


@pytest.mark.parametrize("wrong", [lambda some: 1 // 0, lambda some: some[1:], lambda some: some.fill(0)])
def test_a_failure_in_offloaded_work_reaches_all(wrong):
    balancer, rows = dlb_mpi.Balancer(comm), np.ones([90, 0, 0][rank])
    with pytest.raises(dlb_mpi.Error, match="rank 2: ") as failure:
        balancer.offload(wrong if rank == 2 else np.sqrt, rows)
    assert failure.value.kind == "compute" and (failure.value.__cause__ is not None) == (rank == 2)
    assert np.array_equal(balancer.offload(np.sqrt, rows), np.ones(len(rows)))
