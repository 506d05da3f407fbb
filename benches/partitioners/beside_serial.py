"""On one rank: each effort of dlb-mpi, METIS and Mt-KaHyPar take turns at fresh partitions.

Usage: beside_serial.py OURS FOLDER, where OURS is the stand-in for ParMETIS and FOLDER keeps the graphs.
"""

import ctypes
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import graphs
import mtkahypar
import numpy as np
from client import TOLERANCE, Outcome, Problem, partition
from scipy import sparse

KINDS = ["tetrahedra", "faces", "triangles", "particles"]
PARTS = 16
SEEDS = [1, 2, 3]
Partitioner = Callable[[Problem, int], Outcome]


def metis(problem: Problem, seed: int) -> Outcome:
    """Its default tolerance is this benchmark's."""
    graph, parts, options = problem.graph, np.zeros_like(problem.owners), np.full(40, -1, np.int32)
    seed_option = 8
    options[seed_option] = seed
    vertices, constraints, count, cut = np.array([[graph.vertices], [1], [problem.parts], [0]], np.int32)
    arrays = [vertices, constraints, *graph, None, None, None, count, None, None, options, cut, parts]
    call, began = ctypes.CDLL("libmetis.so.5").METIS_PartGraphKway, time.perf_counter()
    if call(*(None if array is None else array.ctypes for array in arrays)) != 1:
        raise RuntimeError("METIS failed")
    return Outcome(parts, time.perf_counter() - began, 0)


def mt_kahypar(library: mtkahypar.Initializer, problem: Problem, seed: int) -> Outcome:
    context = library.context_from_preset(mtkahypar.PresetType.DEFAULT)
    context.set_partitioning_parameters(problem.parts, TOLERANCE, mtkahypar.Objective.CUT)
    mtkahypar.set_seed(seed)
    links = np.column_stack(sparse.triu(problem.graph.matrix()).nonzero()).tolist()
    graph = library.create_graph(context, problem.graph.vertices, len(links), links)
    began = time.perf_counter()
    partitioned = graph.partition(context)
    seconds = time.perf_counter() - began
    return Outcome(np.array(partitioned.get_partition(), np.int32), seconds, 0)


def main() -> None:
    ours, folder = sys.argv[1], Path(sys.argv[2])
    contenders: dict[str, Partitioner] = {"METIS": metis}
    for effort in ["quick", "normal", "thorough"]:
        contenders[effort] = partial(partition, ours, effort=effort)
    contenders["Mt-KaHyPar"] = partial(mt_kahypar, mtkahypar.initialize(1))

    print(f"\nCut and time over METIS's, into {PARTS} parts on one thread\n")
    print("| Graph |", " | ".join(list(contenders)[1:]), "|\n|" + " --- |" * len(contenders))
    rows = []
    for kind in KINDS:
        problem = Problem.fresh(graphs.load(kind, folder), PARTS)
        turns = [[contender(problem, seed) for contender in contenders.values()] for seed in SEEDS]
        figures = [
            (median(one.cost(problem) for one in outcomes), median(one.seconds for one in outcomes))
            for outcomes in zip(*turns, strict=True)
        ]
        rows.append(np.divide(figures[1:], figures[0]))
        show(kind, rows[-1].tolist())
    show("Geometric mean", np.apply_along_axis(geometric_mean, 0, np.array(rows)).tolist())


def show(name: str, ratios: list[list[float]]) -> None:
    print(f"| {name} |", " | ".join(f"{cut:.2f}, {time:.1f}" for cut, time in ratios), "|", flush=True)


if __name__ == "__main__":
    main()
