"""Under mpirun: dlb-mpi's stand-in for ParMETIS and the real one take turns, through the same calls.

Usage: beside_parmetis.py OURS THEIRS FOLDER, where the first two are libraries and the last keeps the graphs.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean, median

import graphs
import numpy as np
from client import WORLD, Outcome, Problem, partition

FRESH = {"hexahedra": 2, "tetrahedra": 16, "faces": 128, "particles": 256, "triangles": 1024, "power-law": 16}
EFFORTS = ["quick", "normal"]
SEEDS = [1, 2, 3]


def show(*cells: object) -> None:
    if WORLD.rank == 0:
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def load(kind: str, folder: Path) -> graphs.Graph:
    graph: graphs.Graph = WORLD.bcast(graphs.load(kind, folder) if WORLD.rank == 0 else None)
    return graph


def fresh(folder: Path) -> Iterator[tuple[str, Problem]]:
    for kind, parts in FRESH.items():
        yield f"{kind}, {parts:,} parts", Problem.fresh(load(kind, folder), parts)


def hotspots(theirs: str, folder: Path) -> Iterator[tuple[str, Problem]]:
    """Each starts from ParMETIS's partition."""
    for kind in FRESH:
        graph = load(kind, folder)
        owners = partition(theirs, Problem.fresh(graph, WORLD.size), seed=0).parts
        order = np.argsort(owners, kind="stable")
        weights = graphs.hotspot(graph)[order]
        yield kind, Problem(graph.in_order(order), weights, WORLD.size, owners[order], is_fresh=False)


def figures(outcomes: list[Outcome], problem: Problem) -> list[float]:
    rows = [(one.seconds, one.cost(problem), one.peak_bytes) for one in outcomes]
    return [median(column) for column in zip(*rows, strict=True)]


def table(title: str, problems: Iterator[tuple[str, Problem]], ours: str, theirs: str) -> None:
    has_cores = WORLD.size <= (os.cpu_count() or 1)

    def cells(ratios: list[float]) -> str:
        time, cost, memory = ratios
        return f"{time:.2f}, {cost:.2f}, {memory:.1f}" if has_cores else f"{cost:.2f}"

    if WORLD.rank == 0:
        shown = "time, cost and memory" if has_cores else "cost alone, as the ranks share cores"
        print(f"\n{title} on {WORLD.size} ranks. Over ParMETIS's: {shown}\n")
    show("Graph", *EFFORTS, "Worst max/mean", "ParMETIS's")
    show(*["---"] * (3 + len(EFFORTS)))
    contenders = [(theirs, "normal")] + [(ours, effort) for effort in EFFORTS]
    rows = []
    for name, problem in problems:
        turns = [[partition(one, problem, seed, effort) for one, effort in contenders] for seed in SEEDS]
        outcomes = [list(of_one) for of_one in zip(*turns, strict=True)]
        peer, *own = (figures(of_one, problem) for of_one in outcomes)
        rows.append([list(np.divide(of_effort, peer)) for of_effort in own])
        worst = [max(one.imbalance(problem) for one in of_one) for of_one in outcomes]
        show(name, *map(cells, rows[-1]), f"{max(worst[1:]):.3f}", f"{worst[0]:.3f}")
    means = np.apply_along_axis(geometric_mean, 0, np.array(rows))
    show("Geometric mean", *(cells(list(of_effort)) for of_effort in means), "", "")


def main() -> None:
    ours, theirs, folder = sys.argv[1], sys.argv[2], Path(sys.argv[3])
    table("A fresh partition", fresh(folder), ours, theirs)
    table("Rebalancing after a hotspot", hotspots(theirs, folder), ours, theirs)


if __name__ == "__main__":
    main()
