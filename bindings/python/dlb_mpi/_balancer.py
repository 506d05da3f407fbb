"""The balancer over MPI."""

from __future__ import annotations

import operator
import os
import pickle
import re
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _offload, _raw
from ._arrays import Integers, as_list, column, contiguous, integers, kind_of, reals
from ._collective import collective
from ._error import Error, TaskFault, translated
from ._objects import (
    PICKLE_PROTOCOL,
    Functions,
    Numbers,
    StepFunctions,
    of_objects,
    of_step_objects,
    refuse_edges,
    require_list,
)
from ._options import Options, native_options, settled
from ._plan import Plan
from ._report import Report, read_report
from ._tasks import NUMBERING, Arrays, Columns, StepArrays, of_arrays, of_step

if TYPE_CHECKING:
    from mpi4py import MPI
    from typing_extensions import Unpack


class Balancer:
    """Balances tasks over the ranks of a communicator. Make it once, and call it from one thread.

    Making it and every method but `interrupt` are collective: all ranks must call them, in the same
    order. A failure on one rank raises `Error` on all, and each task is then still on exactly one.
    """

    def __init__(self, comm: MPI.Comm, **options: Unpack[Options]) -> None:
        _check_mpi(comm)
        first = None
        # A bad value is raised below, on all ranks.
        with suppress(Exception):
            first = native_options({"timeout": options.get("timeout")})
        with translated():
            self._native = _native.Balancer(comm.py2f(), first)
        self.rank, self._thread = comm.Get_rank(), threading.get_ident()
        self._given: dict[str, Any] = {}
        self.set_options(**options)

    @collective
    def set_options(self, **options: Unpack[Options]) -> None:
        """Changes these options and keeps the others. Earlier plans are void."""
        given = settled({**self._given, **options})
        native = native_options(given)
        self._native.set_options(native)
        self._given, self._options = given, native

    def interrupt(self, is_set: bool = True) -> None:
        """While this is set on any rank, planning stops at the end of its round.

        It is local, and another thread may call it. `set_options` clears it.
        """
        self._options.set_interrupt(is_set)

    @collective
    def balance(self, tasks: list[Any], weight: Numbers = float, **functions: Unpack[Functions]) -> Report:
        """Plans, and moves picklable objects in place: those that stay, and then the arrivals.

        `weight` gives a task's cost, or a sequence of up to eight. `size` gives its bytes, by
        default those of its pickle. `links` gives (id, bytes a step) pairs, `position` one to three
        coordinates, and `block` an (id, size).
        """
        columns = self._settled(of_objects(tasks, weight, functions))
        refuse_edges(columns)
        return read_report(self._native.balance(_native.Tasks(columns), tasks))

    @collective
    def plan(self, weights: ArrayLike, **arrays: Unpack[Arrays]) -> Plan:
        """Decides where tasks go, and moves none. `weights` has a number, or a row, for each.

        `links` is a sparse matrix with a row for each task and a column for each id, or
        (offsets, neighbours[, bytes]). With links and no `ids`, tasks are numbered in rank order.
        `positions` has one to three coordinates for each task, and counts where there are no links.
        `blocks` is (ids, sizes), with the id -1 for none. `parts` has each task's present part, or -1;
        with it, or with the option `parts`, destinations are parts and the plan cannot be migrated.
        """
        columns = self._settled(of_arrays(weights, arrays))
        return Plan(self._native.plan(_native.Tasks(columns)), self.rank)

    @collective
    def end_step(self, seconds: ArrayLike, **arrays: Unpack[StepArrays]) -> Plan | None:
        """Call it after every step, with the seconds that each task took. It plans only when that pays.

        It takes the arrays of `plan`, and needs `ids`, by which it keeps each task's history. A task that
        is not listed is gone. `parents` has the id whose history each task takes if it is new.
        """
        return self._step_plan(of_step(seconds, arrays))

    def balance_step(
        self, tasks: list[Any], seconds: Numbers, **functions: Unpack[StepFunctions]
    ) -> Report | None:
        """`end_step` for objects, which it then moves. It takes the functions of `balance`, and `parent`.

        Give `size`, or every task is pickled in every step.
        """
        plan = self._end_step_of_objects(tasks, seconds, functions)
        return None if plan is None else self.migrate(plan, tasks)

    @collective
    def _end_step_of_objects(
        self, tasks: list[Any], seconds: Numbers, functions: StepFunctions
    ) -> Plan | None:
        return self._step_plan(of_step_objects(tasks, seconds, functions))

    def _step_plan(self, columns: Columns) -> Plan | None:
        plan = self._native.end_step(_native.Tasks(columns))
        return None if plan is None else Plan(plan, self.rank)

    @collective
    def offload(
        self, function: Callable[[NDArray[Any]], ArrayLike], rows: ArrayLike, weights: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Returns `function(rows)`, computed wherever there is room, going by each row's weight.

        `function` gets an array of rows, perhaps another rank's, which it must not change. It returns as
        many, and runs several times. No row changes owner.
        """
        array = _raw.whole_rows(rows)
        work, sizes = _offload.Rows(function, array), np.full(len(array), array[:1].nbytes)
        costs = np.ones(len(array)) if weights is None else column("weights", reals("weights", weights))
        if len(costs) != len(array):
            raise ValueError(f"there are {len(costs)} weights for {len(array)} rows")
        self._native.offload(_native.Tasks(of_arrays(costs, {"sizes": sizes})), work)
        assert work.results is not None
        return work.results

    @collective
    def migrate(self, plan: Plan, tasks: list[Any]) -> Report:
        """Carries out a plan on picklable objects, as `balance` does."""
        require_list(tasks)
        return read_report(self._native.migrate(_checked(plan, tasks)._native, tasks, True))

    @collective
    def migrate_buffers(self, plan: Plan, buffers: list[Any]) -> Report:
        """The same for buffers, such as bytes or arrays, with no pickling. They arrive as `bytearray`s."""
        require_list(buffers)
        for task in _checked(plan, buffers).exports["task"].tolist():
            try:
                _raw.checked_view(buffers[task])
            except (TypeError, ValueError) as error:
                raise TaskFault(task, "as a buffer", error) from None
        return read_report(self._native.migrate(plan._native, buffers, False))

    @collective
    def migrate_array(self, plan: Plan, array: ArrayLike) -> NDArray[Any]:
        """A new array with the rows that stay, and then the arrivals. One plan can move many arrays.

        A rank with no rows takes the others' type and shape, and strings take the greatest width.
        """
        rows = _raw.whole_rows(array)
        stays = _checked(plan, rows).destinations == self.rank
        layout, trades = _raw.Layout(rows.dtype, rows.shape[1:]), len(plan.exports) + len(plan.imports) > 0
        told = self._native.share([pickle.dumps(layout)] if trades and len(rows) else [])
        if told and (trades or not len(rows)):
            layout = _raw.common_layout(sorted((rank, pickle.loads(each)) for rank, each in told))
        rows = (
            np.ascontiguousarray(rows, layout.dtype)
            if len(rows)
            else np.empty((0, *layout.shape), layout.dtype)
        )
        data = contiguous(rows.ravel().view(np.uint8) if rows.nbytes else np.empty(0), np.uint8)
        arrived = self._native.migrate_rows(plan._native, data, rows.itemsize * int(np.prod(layout.shape)))
        if not len(plan.imports):
            return np.asarray(rows[stays])
        arrivals = np.ndarray((len(plan.imports), *layout.shape), layout.dtype, arrived)
        return np.concatenate([rows[stays], arrivals], dtype=layout.dtype)

    @collective
    def register(self, ids: ArrayLike) -> None:
        """Says which ids this rank owns, in place of any registered before."""
        self._native.register(integers("ids", ids).view(np.uint64))

    @collective
    def owners(self, ids: ArrayLike) -> Integers:
        """The rank that registered each id, or -1. Once tasks have moved, register again first."""
        return np.frombuffer(self._native.owners(integers("ids", ids).view(np.uint64)), np.int64)

    @collective
    def exchange(self, outgoing: Iterable[tuple[int, Any]]) -> list[tuple[int, Any]]:
        """Delivers each (rank, object). Returns (sender, object), by sender and then in the order sent."""
        messages = as_list("outgoing", outgoing)
        sent = [(operator.index(to), pickle.dumps(each, PICKLE_PROTOCOL)) for to, each in messages]
        for to, _ in sent:
            if not 0 <= to < 2**31:
                raise ValueError(f"a message is addressed to rank {to}")
        incoming = [(sender, pickle.loads(each)) for sender, each in self._native.exchange(sent)]
        self._native.end()
        return incoming

    @collective
    def checkpoint(self, folder: str | os.PathLike[str], tasks: Iterable[Any]) -> None:
        """Pickles every rank's tasks into a folder that all share. The old checkpoint stays until then.

        To save a dict or a table, make it a task: `[table]`.
        """
        self._native.checkpoint(os.fsdecode(folder), as_list("tasks", tasks))

    @collective
    def restore(self, folder: str | os.PathLike[str]) -> list[Any]:
        """Reads a checkpoint from any number of ranks. It unpickles, so read only what you trust."""
        return self._native.restore(os.fsdecode(folder))

    def _settled(self, columns: Columns) -> Columns:
        needs = [need for _, need in self._native.share(columns.needs())]
        first = self._native.count_before(len(columns.weights)) if NUMBERING in needs else 0
        return columns.settled(needs, first)


def _checked(plan: Plan, tasks: list[Any] | NDArray[Any]) -> Plan:
    if not isinstance(plan, Plan):
        raise TypeError(f"plan must be what Balancer.plan returned, not a {kind_of(plan)}")
    if len(tasks) != plan._native.tasks:
        raise ValueError(f"the plan was made for {plan._native.tasks} tasks, but there are {len(tasks)}")
    return plan


def checkpoint_ranks(folder: str | os.PathLike[str]) -> int | None:
    """How many ranks wrote the checkpoint in `folder`, or `None` if it holds none. Local."""
    with translated():
        return _native.checkpoint_ranks(folder)


def _check_mpi(comm: object) -> None:
    # Only now, since importing it starts MPI and the simulator needs none.
    from mpi4py import MPI

    if not isinstance(comm, MPI.Comm):
        raise TypeError(f"comm must be a communicator of mpi4py, not a {kind_of(comm)}")
    theirs = " ".join(re.split(r"[,\n\0]", MPI.Get_library_version())[0].split())
    if theirs != _native.running_mpi():
        ours = _native.BUILT_AGAINST or _native.running_mpi()
        remedy = "set MPICC to that MPI's mpicc, and install dlb-mpi again with --no-cache-dir"
        raise Error("mpi", 0, None, f"dlb_mpi was built against {ours}, but mpi4py uses {theirs}; {remedy}")
