"""From a list of objects, and functions of one, to the arrays that planning reads."""

import numbers
import operator
import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypedDict, cast

import numpy as np

from ._arrays import is_real, kind_of, reals
from ._error import TaskFault
from ._tasks import Columns, of_arrays, require_known

Numbers = Callable[[Any], float | Sequence[float]]

PICKLE_PROTOCOL = 5
NO_BLOCK = -1
_FROM_NETWORKX = (
    "for networkx, give lambda node: [edge[1:] for edge in G.edges(node, data='weight', default=1)]"
)


class Functions(TypedDict, total=False):
    """What tasks may have beside weights, as functions of one task."""

    size: Callable[[Any], int] | None
    pinned: Callable[[Any], bool] | None
    id: Callable[[Any], int] | None
    links: Callable[[Any], Iterable[tuple[int, float]]] | None
    position: Numbers | None
    block: Callable[[Any], tuple[int, int] | None] | None


class StepFunctions(Functions, total=False):
    """What tasks may have at the end of a step."""

    parent: Callable[[Any], int | None] | None


def of_step_objects(tasks: list[Any], seconds: Numbers, functions: Mapping[str, Any]) -> Columns:
    require_known(functions, ["seconds", *StepFunctions.__annotations__], "keyword")
    columns = of_objects(tasks, seconds, {name: each for name, each in functions.items() if name != "parent"})
    refuse_edges(columns)
    if (parent := functions.get("parent")) is not None and columns.ids is not None:
        # A task's own id stands for no parent.
        pairs = zip(tasks, columns.ids.tolist(), strict=True)
        parents = _each(
            "parent", lambda own: own[1] if (found := parent(own[0])) is None else _id(found), pairs
        )
        columns.parents = np.array(parents, np.int64)
    return columns


def require_list(tasks: object) -> None:
    if not isinstance(tasks, list):
        raise TypeError(f"tasks change in place, so they must be in a list, not a {kind_of(tasks)}")


def of_objects(tasks: list[Any], weight: Numbers, functions: Mapping[str, Any]) -> Columns:
    require_known(functions, ["weight", *Functions.__annotations__], "keyword")
    require_list(tasks)
    given = {"weight": weight, **{name: each for name, each in functions.items() if each is not None}}
    for name, function in given.items():
        if not callable(function):
            raise TypeError(f"{name} must be a function of one task, not a {kind_of(function)}")
    # A function could change the list.
    held = list(tasks)

    def read(name: str, check: Callable[[Any], Any]) -> Any:
        return _each(name, lambda task: check(given[name](task)), held) if name in given else None

    pins = read("pinned", _flag) or [False] * len(held)
    sizes = read("size", _integer)
    if sizes is None:
        sizes = _each("pickling", _pickled_size, zip(held, pins, strict=True))
    arrays = {"sizes": sizes, "pinned": pins, "ids": read("id", _id)}
    if (positions := read("position", _numbers)) is not None:
        arrays["positions"] = _alike("position", positions)
    if (listed := read("links", _links)) is not None:
        ends = [end for row in listed for end in row]
        offsets = np.cumsum([0, *map(len, listed)])
        arrays["links"] = (offsets, [end[0] for end in ends], [end[1] for end in ends])
    if (blocks := read("block", _block)) is not None:
        arrays["blocks"] = ([block[0] for block in blocks], [block[1] for block in blocks])
    return of_arrays(_alike("weight", read("weight", _numbers)), arrays)


def refuse_edges(columns: Columns) -> None:
    """Edges (task, neighbour) look like links to the task itself, each with other whole bytes."""
    if columns.links is None or columns.links.bytes is None or columns.ids is None:
        return
    offsets, neighbours, sizes = columns.links.offsets, columns.links.neighbours, columns.links.bytes
    owners = np.repeat(np.arange(len(columns.ids)), np.diff(offsets))
    if np.array_equal(columns.ids[owners], neighbours) and np.array_equal(sizes, sizes.round()):
        for link in np.flatnonzero((np.diff(owners) == 0) & (np.diff(sizes) != 0))[:1]:
            cause = (
                f"each pair begins with the task's own id, and must be (neighbour, bytes); {_FROM_NETWORKX}"
            )
            raise TaskFault(int(owners[link]), "links", ValueError(cause))


def _each(step: str, work: Callable[[Any], Any], tasks: Iterable[Any]) -> list[Any]:
    results = []
    try:
        for task in tasks:
            results.append(work(task))
    except Exception as error:
        raise TaskFault(len(results), step, error) from error
    return results


def _numbers(value: Any) -> Any:
    if is_real(value):
        return (float(value),)
    if getattr(value, "ndim", None) == 0:
        return reals("it", np.ravel(value))
    if (
        not isinstance(value, str | Mapping)
        and hasattr(value, "__len__")
        and (row := reals("it", value)).ndim == 1
    ):
        return row
    raise TypeError(f"it must be a number or a list of them, not a {kind_of(value)}")


def _alike(step: str, rows: list[Any]) -> list[Any]:
    for task, row in enumerate(rows):
        if len(row) != len(rows[0]):
            cause = f"it has {len(row)} numbers, but task 0 has {len(rows[0])}"
            raise TaskFault(task, step, ValueError(cause))
    return rows


def _flag(value: Any) -> bool:
    if value is None or isinstance(value, numbers.Integral) or (is_real(value) and value in (0, 1)):
        return bool(value)
    raise TypeError(f"it must be true or false, not {value!r:.40}")


def _integer(value: Any, end: int = 2**63) -> int:
    if not (hasattr(value, "__index__") and -(2**63) <= operator.index(value) < end):
        raise TypeError(f"{value!r:.40} is no integer of 64 bits")
    return operator.index(value)


def _id(value: Any) -> int:
    """Signed or not, it has the same 64 bits."""
    return (_integer(value, 2**64) + 2**63) % 2**64 - 2**63


def _is_pair(value: Any) -> bool:
    return isinstance(value, tuple | list | np.ndarray | np.void) and len(cast(Any, value)) == 2


def _links(row: Any) -> list[tuple[int, float]]:
    if type(row).__module__.startswith("networkx") or isinstance(row, Mapping):
        raise TypeError(f"it must give (id, bytes) pairs, not a {kind_of(row)}; {_FROM_NETWORKX}")
    links = []
    for link in row:
        if not (_is_pair(link) and is_real(link[1])):
            raise TypeError(f"it must give (id, bytes) pairs, not {link!r:.40}; {_FROM_NETWORKX}")
        links.append((_id(link[0]), float(link[1])))
    return links


def _block(value: Any) -> tuple[int, int]:
    if value is None:
        return NO_BLOCK, 0
    if not _is_pair(value):
        raise TypeError(f"it must be (id, size) or None, not {value!r:.40}")
    return _id(value[0]), _integer(value[1])


def _pickled_size(entry: tuple[object, bool]) -> int:
    task, is_pinned = entry
    try:
        return len(pickle.dumps(task, PICKLE_PROTOCOL))
    except Exception:
        # It may be pinned for the very reason that it cannot travel.
        if is_pinned:
            return 0
        raise
