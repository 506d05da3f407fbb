"""From keywords to the library's options."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from typing import Any, Literal, TypedDict

import numpy as np

from . import _native
from ._arrays import as_list, kind_of, reals
from ._tasks import require_known


class Options(TypedDict, total=False):
    """`None` lifts a limit, and a size may be text such as "2GiB".

    With several weights, `tolerance` may have a number for each, and `speeds` a row for each rank.
    """

    algorithm: Literal["greedy", "sorted", "refine"]
    literal: bool
    topology: Literal["auto", "ring", "torus", "hypercube", "complete", "random", "matching"]
    graph: Iterable[tuple[int, int]] | None
    neighbours: Iterable[int] | None
    rounds: int
    tolerance: float | Sequence[float]
    horizon: float
    seconds_per_byte: float | None
    seconds_per_plan: float | None
    effort: Literal["quick", "normal", "thorough"]
    connected: bool
    periods: Sequence[float] | None
    migration: Literal["once", "each-step"]
    seed: int
    parts: int | None
    speeds: Iterable[float] | Iterable[Sequence[float]] | None
    max_bytes_per_rank: int | str | None
    max_moved_bytes: int | str | None
    min_tasks_per_rank: int | None
    max_tasks_per_rank: int | None
    payback_steps: int | None
    window_bytes: int | str
    timeout: float | None


def settled(options: Mapping[str, Any]) -> dict[str, Any]:
    """A copy whose lists can be read again."""
    require_known(options, Options.__annotations__, "option")
    copy = dict(options)
    for name, convert in ("speeds", _speeds), ("neighbours", _neighbours), ("graph", _graph):
        if copy.get(name) is not None:
            copy[name] = convert(copy[name])
    return copy


def _speeds(speeds: Any) -> Any:
    if isinstance(speeds, AbstractSet):
        raise TypeError(f"speeds must be in the order of the ranks, not in a {kind_of(speeds)}")
    table = reals("speeds", speeds if hasattr(speeds, "__array__") else as_list("speeds", speeds))
    if table.ndim > 2:
        raise ValueError(f"speeds has the shape {table.shape}, and needs a number or a row for each rank")
    return table.copy()


def _neighbours(ranks: Any) -> list[int]:
    return [_rank("neighbours", rank) for rank in _items("neighbours", ranks)]


def _graph(edges: Any) -> list[tuple[int, int]]:
    pairs = [_items("an edge of graph", edge) for edge in _items("graph", edges)]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError("each edge of graph must be two ranks")
    return [(_rank("graph", one), _rank("graph", other)) for one, other in pairs]


def _items(name: str, values: Any) -> list[Any]:
    """A mapping from a neighbour or an edge to its weight, as networkx has, gives its keys."""
    return as_list(name, values.keys() if isinstance(values, Mapping) else values)


def _rank(name: str, value: Any) -> int:
    if not (hasattr(value, "__index__") and 0 <= operator.index(value) < 2**31):
        raise ValueError(f"{name} has {value!r:.40}, which is no rank")
    return operator.index(value)


def native_options(options: Mapping[str, Any]) -> _native.Options:
    named = settled(options)
    speeds, graph, neighbours = (named.pop(name, None) for name in ("speeds", "graph", "neighbours"))
    if (graph is not None) + (neighbours is not None) + (str(named.get("topology", "auto")) != "auto") > 1:
        raise ValueError("give only one of topology, graph and neighbours")
    migration = str(named.pop("migration", "once"))
    if migration not in ("once", "each-step"):
        raise ValueError(f"migration is {migration!r}; expected once or each-step")
    for name in ("tolerance", "periods"):
        if np.ndim(named.get(name, 0)):
            named[name] = " ".join(map(str, named[name]))
    by_weight = [] if speeds is None else np.atleast_2d(np.transpose(speeds)).tolist()
    texts = [(name, str(value)) for name, value in named.items()]
    return _native.Options(texts, migration == "each-step", by_weight, graph, neighbours)
