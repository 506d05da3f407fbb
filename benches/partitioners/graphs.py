"""The graphs on which partitioners are compared. Each is made from a fixed seed, and kept in a folder."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import Delaunay, KDTree

Integers = NDArray[np.int32]
Links = NDArray[np.int64]


class Graph(NamedTuple):
    """Compressed rows, with each link at both its ends."""

    starts: Integers
    ends: Integers

    @property
    def vertices(self) -> int:
        return len(self.starts) - 1

    def matrix(self) -> sparse.csr_matrix:
        return sparse.csr_matrix((np.ones(len(self.ends), bool), self.ends, self.starts))

    def cut(self, parts: Integers) -> int:
        return int(np.count_nonzero(np.repeat(parts, np.diff(self.starts)) != parts[self.ends])) // 2

    def in_order(self, order: NDArray[np.intp]) -> "Graph":
        """The graph of just these vertices, numbered as they come."""
        matrix = self.matrix()[order][:, order].sorted_indices()
        return Graph(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32))


def sites(count: int, dimensions: int) -> NDArray[np.float64]:
    """Random points, sorted into the cells of a grid so that neighbours have nearby numbers."""
    points = np.random.default_rng(count).random((count, dimensions))
    cells = (points * count ** (1 / dimensions)).astype(int)
    return points[np.lexsort(cells.T)]


def nodes_of_simplices(count: int, dimensions: int) -> Links:
    points = sites(count, dimensions)
    corners = Delaunay(points).simplices
    sides = np.vstack([corners[:, side] for side in itertools.combinations(range(dimensions + 1), 2)])
    # Sides along the hull would join distant points.
    lengths = np.linalg.norm(points[sides[:, 0]] - points[sides[:, 1]], axis=1)
    return np.asarray(sides[lengths < 5 * np.median(lengths)], np.int64)


def faces_of_tetrahedra(nodes: int) -> Links:
    mesh = Delaunay(sites(nodes, 3))
    numbers = np.argsort(np.argsort(mesh.simplices.min(axis=1)))
    cells, faces = np.nonzero(mesh.neighbors >= 0)
    return np.column_stack([numbers[cells], numbers[mesh.neighbors[cells, faces]]])


def within_reach(points: NDArray[np.float64], reach: float) -> Links:
    return np.asarray(KDTree(points).query_pairs(reach, output_type="ndarray"), np.int64)


def power_law(count: int, links: int) -> Links:
    """Chung and Lu's model, with an exponent of 2.2."""
    random = np.random.default_rng(count)
    chances = random.permutation(np.arange(10, count + 10) ** (-1 / 1.2))
    return random.choice(count, (links, 2), p=chances / chances.sum())


KINDS: dict[str, Callable[[], Links]] = {
    "hexahedra": lambda: within_reach(np.argwhere(np.ones((52, 61, 66))).astype(float), 1.8),
    "tetrahedra": lambda: nodes_of_simplices(180_000, 3),
    "faces": lambda: faces_of_tetrahedra(90_000),
    "triangles": lambda: nodes_of_simplices(350_000, 2),
    "particles": lambda: within_reach(sites(280_000, 2), 0.0038),
    "power-law": lambda: power_law(60_000, 330_000),
}


def load(kind: str, folder: Path) -> Graph:
    """The largest component of that kind of graph."""
    path = folder / f"{kind}.npz"
    if not path.exists():
        links = KINDS[kind]()
        links = links[links[:, 0] != links[:, 1]]
        both, count = np.vstack([links, links[:, ::-1]]), links.max() + 1
        matrix = sparse.csr_matrix((np.ones(len(both), bool), both.T), shape=(count, count))
        components = csgraph.connected_components(matrix)[1]
        largest = np.flatnonzero(components == np.argmax(np.bincount(components)))
        folder.mkdir(parents=True, exist_ok=True)
        np.savez(path, *Graph(matrix.indptr, matrix.indices).in_order(largest))
    with np.load(path) as arrays:
        return Graph(*arrays.values())


def hotspot(graph: Graph) -> Integers:
    """Weights of 1, but of 4 to 8 in a ball with a twentieth of the vertices."""
    random, weights = np.random.default_rng(graph.vertices), np.ones(graph.vertices, np.int32)
    nearest = csgraph.breadth_first_order(graph.matrix(), random.integers(graph.vertices))[0]
    ball = nearest[: graph.vertices // 20]
    weights[ball] = random.integers(4, 9, len(ball))
    return weights
