"""A decision on where tasks go, before any has moved."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Integers, integers
from ._report import Report, read_report

_TRANSFER = np.dtype([(name, np.int64) for name in ("task", "origin", "destination", "bytes", "id")])
_BLOCK_COPY = np.dtype([(name, np.int64) for name in ("id", "bytes", "origin", "destination")])


class Plan:
    """One rank's part of a plan. Reading it is local, and its arrays are read-only."""

    def __init__(self, native: _native.Plan, rank: int) -> None:
        self._native = native
        self.rank = rank

    @cached_property
    def report(self) -> Report:
        """The figures that migrating will bring."""
        return read_report(self._native.report())

    @cached_property
    def destinations(self) -> Integers:
        """The rank or part in which each task ends."""
        return np.frombuffer(self._native.destinations(), np.int64)

    @cached_property
    def exports(self) -> NDArray[Any]:
        """The tasks that leave, as records of `task`, `origin`, `destination`, `bytes` and `id`.

        `task` is the position on the origin, and `id` is -1 where there is none.
        """
        return np.frombuffer(self._native.transfers(False), _TRANSFER)

    @cached_property
    def imports(self) -> NDArray[Any]:
        """Those that come, in the order in which a migration appends them."""
        return np.frombuffer(self._native.transfers(True), _TRANSFER)

    @cached_property
    def block_exports(self) -> NDArray[Any]:
        """The shared blocks to send, as records of `id`, `bytes`, `origin` and `destination`."""
        return np.frombuffer(self._native.block_copies(False), _BLOCK_COPY)

    @cached_property
    def block_imports(self) -> NDArray[Any]:
        """Those to fetch."""
        return np.frombuffer(self._native.block_copies(True), _BLOCK_COPY)

    @cached_property
    def block_drops(self) -> Integers:
        """The ids of those that no task here needs any more."""
        return np.frombuffer(self._native.block_drops(), np.int64)

    def ranks_of(self, ids: ArrayLike) -> Integers:
        """The new rank of each id, or -1.

        It is known for the rank's tasks before and after, and for every task linked to one of those.
        """
        return np.frombuffer(self._native.ranks_of(integers("ids", ids)), np.int64)
