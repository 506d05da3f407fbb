"""Calls any library that has ParMETIS's interface, with 32-bit integers and reals, and judges its answer."""

import ctypes
import os
import re
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from graphs import Graph, Integers
from mpi4py import MPI

TOLERANCE = 0.03
ITR = 1000
WORLD = MPI.COMM_WORLD


class Problem(NamedTuple):
    graph: Graph
    weights: Integers
    parts: int
    # Each vertex's rank, which must rise with its number.
    owners: Integers
    is_fresh: bool

    @classmethod
    def fresh(cls, graph: Graph, parts: int) -> "Problem":
        owners = (np.arange(graph.vertices) * WORLD.size // graph.vertices).astype(np.int32)
        return cls(graph, np.ones(graph.vertices, np.int32), parts, owners, is_fresh=True)


class Outcome(NamedTuple):
    parts: Integers
    # Both are the greatest of any rank.
    seconds: float
    peak_bytes: int

    def imbalance(self, problem: Problem) -> float:
        loads = np.bincount(self.parts, problem.weights, problem.parts)
        return float(loads.max() / loads.mean())

    def cost(self, problem: Problem) -> float:
        """A cut link counts as ten moved vertices, as it does at the usual itr."""
        moved = 0 if problem.is_fresh else np.count_nonzero(self.parts != problem.owners)
        return problem.graph.cut(self.parts) + float(moved) / 10


def peak_bytes() -> int:
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def partition(library: str, problem: Problem, seed: int, effort: str = "normal") -> Outcome:
    """Collective. Only dlb-mpi heeds the effort."""
    graph, weights, count, owners, is_fresh = problem
    firsts = np.searchsorted(owners, np.arange(WORLD.size + 1)).astype(np.int32)
    first, end = firsts[WORLD.rank : WORLD.rank + 2]
    rows, parts = graph.starts[first : end + 1], owners[first:end].copy()

    def integers(*values: int) -> Integers:
        return np.array(values, np.int32)

    sizes, itr = ([], []) if is_fresh else ([np.ones_like(parts)], [np.array([ITR], np.float32)])
    # A library may write to its input, so each call gets a copy.
    arrays = [
        *(firsts, rows - rows[0], graph.ends[rows[0] : rows[-1]].copy(), weights[first:end].copy()),
        *sizes,
        *(None, integers(2), integers(0), integers(1), integers(count)),
        *(np.full(count, 1 / count, np.float32), np.array([1 + TOLERANCE], np.float32)),
        *itr,
        *(integers(1, 0, seed, 1), integers(0), parts),
    ]
    addresses = [None if array is None else array.ctypes.data for array in arrays] + [MPI._addressof(WORLD)]
    call = ctypes.CDLL(library)["ParMETIS_V3_PartKway" if is_fresh else "ParMETIS_V3_AdaptiveRepart"]
    os.environ["DLB_PARMETIS_OPTIONS"] = f"effort={effort}"

    # Freed memory that stayed resident would hide this call's use of it.
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    resident = peak_bytes()
    WORLD.Barrier()
    began = time.perf_counter()
    if call(*map(ctypes.c_void_p, addresses)) != 1:
        raise RuntimeError(f"{library} failed")
    own = time.perf_counter() - began, peak_bytes() - resident
    seconds, rise = (WORLD.allreduce(figure, MPI.MAX) for figure in own)
    return Outcome(np.concatenate(WORLD.allgather(parts)), seconds, rise)
