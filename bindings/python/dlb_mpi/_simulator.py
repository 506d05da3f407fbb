"""The balancer without MPI."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from . import _native
from ._arrays import as_list
from ._error import translated
from ._objects import Functions, Numbers, of_objects, refuse_edges
from ._options import Options, native_options
from ._plan import Plan
from ._report import Report
from ._tasks import Columns, of_arrays, of_step

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Simulator:
    """Gives the assignment that a `Balancer` would, with every rank in this process."""

    def __init__(self, ranks_per_node: int | None = None, **options: Unpack[Options]) -> None:
        self._options = native_options(options)
        self._ranks_per_node = ranks_per_node
        self._time_loop = _native.TimeLoop(self._options, ranks_per_node)
        self._parts = options.get("parts")

    def plan(self, weights: Sequence[ArrayLike], **arrays: Sequence[Any]) -> list[Plan]:
        """As `Balancer.plan`, with each argument a sequence that has one for each rank."""
        return self._plan(_settled([of_arrays(*own) for own in _by_rank("weights", weights, arrays)]))

    def end_step(self, seconds: Sequence[ArrayLike], **arrays: Sequence[Any]) -> list[Plan] | None:
        """As `Balancer.end_step`, likewise. Histories last while the number of ranks stays the same."""
        ranks = [_native.Tasks(of_step(*own)) for own in _by_rank("seconds", seconds, arrays)]
        with translated():
            plans = self._time_loop.end_step(ranks)
        return None if plans is None else [Plan(plan, rank) for rank, plan in enumerate(plans)]

    def balance(
        self, ranks: Sequence[list[Any]], weight: Numbers = float, **functions: Unpack[Functions]
    ) -> Report:
        """As `Balancer.balance`, given each rank's list. Objects change lists, and are not copied."""
        ranks = as_list("ranks", ranks)
        if self._parts not in (None, len(ranks)):
            raise ValueError("a plan for parts cannot be migrated; plan, and read the destinations")
        holders: dict[int, int] = {}
        for rank, tasks in enumerate(ranks):
            if holders.setdefault(id(tasks), rank) != rank:
                raise ValueError(
                    f"ranks {holders[id(tasks)]} and {rank} have the same list; give each its own"
                )
        with translated():
            columns = _settled([of_objects(tasks, weight, functions) for tasks in ranks])
            for own_columns in columns:
                refuse_edges(own_columns)
        plans = self._plan(columns)
        before = [list(tasks) for tasks in ranks]
        for tasks, own, plan in zip(ranks, before, plans, strict=True):
            tasks[:] = [task for task, to in zip(own, plan.destinations, strict=True) if to == plan.rank]
            tasks.extend(before[arrival["origin"]][arrival["task"]] for arrival in plan.imports)
        return plans[0].report

    def _plan(self, ranks: list[Columns]) -> list[Plan]:
        with translated():
            plans = _native.simulate(self._options, self._ranks_per_node, list(map(_native.Tasks, ranks)))
        return [Plan(plan, rank) for rank, plan in enumerate(plans)]


def _by_rank(
    noun: str, first: Sequence[ArrayLike], arrays: dict[str, Any]
) -> list[tuple[Any, dict[str, Any]]]:
    ranks = as_list(noun, first)
    lists = {name: as_list(name, each) for name, each in arrays.items() if each is not None}
    for name, each in lists.items():
        if len(each) != len(ranks):
            raise ValueError(f"{name} is given for {len(each)} ranks, and {noun} for {len(ranks)}")
    return [(own, {name: each[rank] for name, each in lists.items()}) for rank, own in enumerate(ranks)]


def _settled(ranks: list[Columns]) -> list[Columns]:
    needs = {need for columns in ranks for need in columns.needs()}
    firsts = accumulate((len(columns.weights) for columns in ranks), initial=0)
    return [columns.settled(needs, first) for columns, first in zip(ranks, firsts, strict=False)]
