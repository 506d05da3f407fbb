"""Awkward arguments on one rank of three. Each works, or fails on all ranks with nothing lost."""

import ctypes
import os
import signal
import threading
from collections import namedtuple
from decimal import Decimal

import networkx
import numpy as np
import pandas
import pytest
import scipy.sparse
from mpi4py import MPI

import dlb_mpi

comm = MPI.COMM_WORLD
rank = comm.rank


class Hostile:
    """Whatever is done with it raises."""

    def fail(self, *_, **__):
        raise OSError("hands off")

    __array__ = __iter__ = __len__ = __bool__ = __float__ = __index__ = __repr__ = __reduce__ = __call__ = (
        fail
    )


def awkward():
    records = np.zeros(2, [("cost", "f4"), ("id", "i8")])
    return [
        *(None, True, -1, 2**70, 1.5, float("nan"), 1j, "12", b"12", object(), Hostile(), int, lambda: 0),
        *([], [None] * 2, ["1", "2"], [[1], [1, 2]], [2**70, 1], (1, 2), {0: 1, 1: 2}, {0, 1}, iter([1, 2])),
        *(
            np.float64(1),
            np.array(1),
            np.ones((2, 0)),
            np.ones((2, 2, 2)),
            np.ones(2, ">f8"),
            np.ones(2, "M8[s]"),
        ),
        *(
            np.ones(2, complex),
            np.ones(2, object),
            np.ones(2, np.longdouble),
            np.arange(4)[::-2],
            np.ones(2, "S0"),
        ),
        *(np.ma.array([1, 2], mask=[0, 1]), np.ctypeslib.as_array((ctypes.c_double * 2)(1, 2))),
        *(records, records["id"], records[:1]["id"], records[:0]["id"], records[:0]["cost"]),
        *(pandas.DataFrame({"a": [1, 2], "b": [0.5, 1]}), pandas.Series([1, None], dtype="Int64")),
        *(scipy.sparse.eye(2, 6), scipy.sparse.eye(3), networkx.path_graph(2), networkx.path_graph(2).edges),
    ]


@pytest.fixture
def balancer():
    return dlb_mpi.Balancer(comm, timeout=30)


def outcome(call, *args, **keywords):
    """The error's text, or `None`, which must be the same on all ranks."""
    try:
        call(*args, **keywords)
        text = None
    except dlb_mpi.Error as error:
        text = str(error)
    assert comm.allgather(text) == [text] * 3
    return text


def refused(words, call, *args, **keywords):
    assert words in (outcome(call, *args, **keywords) or "it was accepted")


def moving_plan(balancer):
    """Rank 0 has nine tasks, and the others none."""
    return balancer.plan(np.ones(9 * (rank == 0)))


def census(tasks):
    return sorted(task for own in comm.allgather(tasks) for task in own)


@pytest.mark.parametrize(
    "name", ["weights", "sizes", "pinned", "parts", "ids", "links", "positions", "blocks", "typo"]
)
def test_any_array_of_a_plan(balancer, name):
    for value in awkward():
        outcome(balancer.plan, **{"weights": [1, 2], **({name: value} if rank == 1 else {})})
        pair = {"links": ([0, 1, 2], value), "blocks": (value, value)}.get(name, [value] * 2)
        outcome(balancer.plan, **{"weights": [1, 2], **({name: pair} if rank == 1 else {})})


@pytest.mark.parametrize("name", ["weight", "size", "pinned", "id", "links", "position", "block", "typo"])
def test_any_function_and_any_answer_of_one(balancer, name):
    for value in awkward():
        for function in value, lambda _, value=value: value, lambda _, value=value: [(value, value)]:
            tasks = [1.0, 2.0, 3.0, 4.0] if rank == 1 else []
            outcome(balancer.balance, tasks, **({name: function} if rank == 1 else {}))
            assert census(tasks) == [1, 2, 3, 4]


@pytest.mark.parametrize("name", [*dlb_mpi._options.Options.__annotations__, "typo"])
def test_any_option(name):
    for value in awkward():
        outcome(dlb_mpi.Balancer, comm, **{"timeout": 30, **({name: value} if rank == 1 else {})})


def test_any_other_argument(balancer, tmp_path, monkeypatch):
    monkeypatch.chdir(comm.bcast(tmp_path))
    plan = balancer.plan([[1, 1], [9, 9], [1, 1]][rank])
    usual = {
        "balance": lambda: [[1.0, 2.0]],
        "migrate": lambda: [plan, [1, 2]],
        "migrate_buffers": lambda: [plan, [b"1", b"2"]],
        "migrate_array": lambda: [plan, [1, 2]],
        "register": lambda: [[10 + rank]],
        "owners": lambda: [[10]],
        "exchange": lambda: [[(0, 1)]],
        "checkpoint": lambda: ["saved", [1]],
        "restore": lambda: ["saved"],
    }
    for method, arguments in usual.items():
        for place in range(len(arguments()) + 1):
            for value in [*awkward(), *([each] * 2 for each in awkward())]:
                given = arguments()
                given[place : place + 1] = [value] if rank == 1 else given[place : place + 1]
                outcome(getattr(balancer, method), *given)
        assert outcome(getattr(balancer, method), *arguments()) is None


def test_what_numpy_would_cast_is_refused(balancer):
    for arrays, words in [
        ({"weights": ["1.5"]}, "weights must be real numbers, not text"),
        ({"weights": np.ma.array([1], mask=[1])}, "masked"),
        ({"weights": [1], "pinned": ["no"]}, "pinned must be real numbers, not text"),
        ({"weights": [1], "pinned": [np.nan]}, "pinned must be true or false"),
        ({"weights": [1], "positions": [[0, np.inf]]}, "task 0: its y coordinate is inf"),
        ({"weights": [1], "size": [1]}, "there is no keyword 'size'; they are weights, sizes"),
        ({"weight": [1]}, "weights"),
    ]:
        refused(words, balancer.plan, **(arrays if rank == 1 else {"weights": []}))
    refused("speeds must be a list", balancer.set_options, speeds={0: 1, 1: 2, 2: 1})
    for pin in "no", np.nan:
        refused("task 0: pinned", balancer.balance, [1.0], pinned=lambda _, pin=pin: pin)
    assert balancer.plan([Decimal(rank)], pinned=[1.0]).report.initial.max == 2


def test_an_empty_column_of_records_is_a_list_of_ids(balancer):
    records = np.array([(1, 7)] * (rank == 0), [("cost", "f4"), ("id", "i8")])
    assert balancer.plan(records["cost"], ids=records["id"]).report.tasks == 1
    balancer.register(records["id"])
    assert list(balancer.owners(records["id"])) == [0] * (rank == 0)


def test_a_checkpoint_of_keys_does_not_replace_one_of_tasks(balancer, tmp_path):
    folder = comm.bcast(tmp_path)
    balancer.checkpoint(folder, {"a": rank}.values())
    for wrong in {"a": 1}, pandas.DataFrame({"a": [1]}), pandas.Series([1]), "text":
        refused("tasks must be a list", balancer.checkpoint, folder, wrong if rank == 2 else [])
    assert balancer.restore(folder) == [rank]


def test_buffers_that_are_more_than_their_bytes_stay(balancer):
    plan, nested = moving_plan(balancer), np.dtype([("Owner", "i4"), ("data", "O")])
    for wrong in np.array([[], 1], object), np.zeros(1, nested), (ctypes.c_char_p * 1)(), np.ma.array([1]):
        buffers = [wrong] * 9 * (rank == 0)
        refused("as a buffer", balancer.migrate_buffers, plan, buffers)
        assert len(buffers) == 9 * (rank == 0)
    buffers = [np.zeros(1, [("Owner", "i4"), ("Z", complex)])] * 9 * (rank == 0)
    assert balancer.migrate_buffers(plan, buffers).tasks_moved == 6


def test_rows_move_whole_or_not_at_all(balancer):
    plan, large = moving_plan(balancer), 2**60 + 1
    for wrong, words in [
        (np.ma.array(np.ones(9), mask=np.arange(9) % 2), "would lose its mask"),
        (pandas.DataFrame({"id": [large] * 9, "cost": 0.5}), "would be cast to float64"),
        (pandas.Series([large] * 8 + [None], dtype="Int64"), ""),
        ([(large, 0.5)] * 9, "would become"),
        ([("a", 1)] * 9, "would become"),
    ]:
        assert words in outcome(balancer.migrate_array, plan, wrong if rank == 0 else [])
    table = pandas.DataFrame({"id": [large] * 9, "cost": 0.5})
    for whole in table.to_records(), table[["id", "id"]], table["id"], np.ones((9, 2, 0)), np.ones(9, ">i2"):
        arrived, expected = balancer.migrate_array(plan, whole if rank == 0 else []), np.asarray(whole)
        assert (arrived.dtype, arrived.shape[1:]) == (expected.dtype, expected.shape[1:])
        assert np.array_equal(arrived, expected[np.array(comm.bcast(plan.destinations)) == rank])


def test_strings_take_the_greatest_width(balancer):
    names = [["a", "b", "c", "d"], ["a much longer name"], ["mid"]][rank]
    plan = balancer.plan(np.ones(len(names)))
    assert census(balancer.migrate_array(plan, np.array(names)).tolist()) == census(names)
    records = np.rec.fromrecords([(name, 1) for name in names])
    assert census(balancer.migrate_array(plan, records)["f0"].tolist()) == census(names)


def test_the_simulator_refuses_one_list_for_two_ranks():
    with pytest.raises(ValueError, match="ranks 1 and 2 have the same list"):
        dlb_mpi.Simulator().balance([[1.0] * 6] + [[]] * 2)


def recipe(G):
    return lambda node: [edge[1:] for edge in G.edges(node, data="weight", default=1)]


def test_networkx_is_refused_with_a_recipe_that_works(balancer):
    G, tasks = networkx.cycle_graph(9), list(range(9)) if rank == 0 else []
    for links in (
        G.edges,
        G.neighbors,
        G.adj.get,
        lambda n: G.edges(n, data="weight"),
        lambda n: list(G.edges(n)),
    ):
        refused("task 0: links", balancer.balance, tasks, lambda _: 1, links=links)
    report = balancer.balance(tasks, lambda _: 1, links=recipe(G))
    assert (report.initial.cut, len(tasks)) == (0, 3) and report.final.cut >= 3


def test_the_recipe_adds_up_parallel_edges(balancer):
    G = networkx.MultiGraph([(0, 1, {"weight": 5}), (0, 1, {"weight": 2}), (1, 2), (1, 2)])
    assert balancer.balance([rank], lambda _: 1, links=recipe(G)).initial.cut == 7 + 2


@pytest.mark.parametrize("count", [2 + rank, 3], ids=["uneven", "even"])
def test_a_square_matrix_of_local_columns_is_refused(balancer, count):
    links, weights = scipy.sparse.eye(count, k=1), np.ones(count)
    refused("square matrix", balancer.plan, weights, links=links)
    refused("square matrix", balancer.end_step, weights, links=links, ids=10 * rank + np.arange(count))
    whole = scipy.sparse.eye(6, k=1).tocsr()[: 6 if rank == 1 else 0]
    assert balancer.plan(np.ones(whole.shape[0]), links=whole).report.final.cut == 2


@pytest.mark.parametrize("corner, cut", [(9.0, 2 * 5), (-9.0, 2)])
def test_a_matrix_has_one_cut_in_any_format(balancer, corner, cut):
    whole = scipy.sparse.diags([5.0, 9.0, 5.0], [-1, 0, 1], (6, 6)).tolil()
    whole[0, 0] = corner
    rows = whole.tocsr()[2 * rank : 2 * rank + 2]
    halves = scipy.sparse.csr_array(
        (np.repeat(rows.data / 2, 2), np.repeat(rows.indices, 2), 2 * rows.indptr), (2, 6)
    )
    for links in halves, rows.tobsr((2, 2)), *map(rows.asformat, ["csr", "csc", "coo", "lil", "dok", "dia"]):
        assert balancer.plan([1, 1], links=links).report.initial.cut == cut
    assert halves.nnz == 2 * rows.nnz, "the caller's matrix is left as it is"


class Interrupting(float):
    def __reduce__(self):
        os.kill(os.getpid(), signal.SIGINT)
        return float, (float(self),)


@pytest.mark.parametrize("functions", [{}, {"size": lambda _: 8}])
def test_ctrl_c_while_pickling_stays_an_interrupt(balancer, functions):
    tasks = [Interrupting(1)] * 9 if rank == 0 else []
    with pytest.raises(KeyboardInterrupt if rank == 0 else dlb_mpi.Error):
        balancer.balance(tasks, **functions)
    assert comm.allreduce(len(tasks)) == 9
    assert balancer.balance([1.0]).tasks == 3


def test_a_signal_while_a_rank_waits_for_the_others_fails_the_call_on_all(balancer):
    def stop(*_):
        raise TimeoutError("rung")

    previous = signal.signal(signal.SIGALRM, stop)
    if rank == 0:
        signal.setitimer(signal.ITIMER_REAL, 0.5)
    else:
        threading.Event().wait(1.5)
    try:
        refused("rank 0: TimeoutError: rung", balancer.plan, [1.0])
    finally:
        signal.signal(signal.SIGALRM, previous)


def test_misuse_is_named(balancer):
    errors = []

    def from_thread():
        with pytest.raises(dlb_mpi.Error, match="another thread") as caught:
            balancer.plan([1])
        errors.append(caught.value)

    thread = threading.Thread(target=from_thread)
    thread.start()
    thread.join()
    assert len(errors) == 1
    for functions in {}, {"size": lambda _: 8}:
        tasks = [threading.Lock() for _ in range(9 * (rank == 0))]
        with pytest.raises(dlb_mpi.Error, match=r"rank 0: .*task \d.*cannot pickle"):
            balancer.balance(tasks, lambda _: 1, **functions)
    refused("there is no keyword 'wieght'", balancer.balance, [], wieght=len)


def test_a_generator_may_make_calls_of_its_own(balancer):
    def messages():
        balancer.register([rank])
        yield int(balancer.owners([(rank + 1) % 3])[0]), rank

    assert balancer.exchange(messages()) == [((rank + 2) % 3,) * 2]


def test_positions_are_rows_or_a_function(balancer):
    Cell = namedtuple("Cell", "x y")
    cells = [Cell(x, y) for x in range(rank, 30, 3) for y in range(4)]
    balancer.set_options(periods=[30])
    plan = balancer.plan(np.ones(40), positions=cells)
    assert plan.report.links_derived and plan.report.final.cut == 3 * 4
    tasks = list(map(tuple, cells))
    balancer.balance(tasks, lambda _: 1, size=lambda _: 0, position=lambda task: task)
    assert tasks == list(map(tuple, balancer.migrate_array(plan, cells)))
