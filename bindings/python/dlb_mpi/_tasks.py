"""From a caller's arrays to those that planning reads."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Floats, Integers, as_array, column, contiguous, flags, integers, kind_of, reals

# What one rank's tasks need of all the others'.
NUMBERING = b"tasks are numbered in rank order"
STRUCTURE = b"the matrix gives only its structure"


class Arrays(TypedDict, total=False):
    """What tasks may have beside weights, with an element or a row for each."""

    sizes: ArrayLike | None
    pinned: ArrayLike | None
    parts: ArrayLike | None
    ids: ArrayLike | None
    links: Any
    positions: ArrayLike | None
    blocks: tuple[ArrayLike, ArrayLike] | None


class StepArrays(Arrays, total=False):
    """What tasks may have at the end of a step."""

    parents: ArrayLike | None


class Rows(NamedTuple):
    offsets: Integers
    neighbours: Integers
    bytes: Floats | None


@dataclass
class Columns:
    """A rank's tasks, as the native module reads them. Rows lie end to end, and come with their width."""

    weights: Floats
    further: tuple[int, Floats] | None
    bytes: Integers | None
    pinned: NDArray[np.intc] | None
    parts: NDArray[np.intc] | None
    ids: Integers | None
    links: Rows | None
    positions: tuple[int, Floats] | None
    blocks: tuple[Integers, Integers] | None
    # The shape of the matrix, if the links came as one.
    matrix: tuple[int, ...] | None
    parents: Integers | None = None

    def __post_init__(self) -> None:
        """A matrix among a rank's own rows would silently link them to the first rank's."""
        count, ids = len(self.weights), self.ids
        is_square = self.matrix == (count, count) and self.links is not None and len(self.links.neighbours)
        if is_square and ids is not None and not 0 <= ids.min() <= ids.max() < count:
            raise ValueError(
                f"links is a square matrix of {count} rows, but their ids are {ids.min()} to {ids.max()}; "
                "give it a column for each id of all ranks' tasks"
            )

    def needs(self) -> list[Any]:
        if self.links is None:
            return []
        lacks_sizes = self.matrix is not None and self.links.bytes is None
        return [NUMBERING] * (self.ids is None) + [STRUCTURE] * lacks_sizes

    def settled(self, needs: Collection[Any], first: int) -> "Columns":
        """Given the `needs` of all ranks, and how many tasks the lower ones have."""
        ids, links = self.ids, self.links
        if ids is None and NUMBERING in needs:
            ids = np.arange(first, first + len(self.weights), dtype=np.int64)
        if links is not None and self.matrix is not None and STRUCTURE in needs:
            links = links._replace(bytes=None)
        return replace(self, ids=ids, links=links)


def require_known(given: Mapping[str, Any], known: Collection[str], noun: str) -> None:
    for name in given:
        if name not in known:
            raise TypeError(f"there is no {noun} {name!r}; they are {', '.join(known)}")


def of_arrays(weights: ArrayLike, arrays: Mapping[str, Any]) -> Columns:
    require_known(arrays, ["weights", *Arrays.__annotations__], "keyword")
    first, further = _weights(weights)
    count = len(first)

    def read(name: str, convert: Any) -> Any:
        return None if arrays.get(name) is None else convert(name, arrays[name], count)

    has_matrix = hasattr(arrays.get("links"), "tocsr")
    return Columns(
        weights=first,
        further=further,
        bytes=read("sizes", integers),
        pinned=read("pinned", flags),
        parts=read("parts", _parts),
        ids=read("ids", integers),
        links=read("links", _matrix if has_matrix else _rows),
        positions=read("positions", _positions),
        blocks=read("blocks", _blocks),
        matrix=tuple(arrays["links"].shape) if has_matrix else None,
    )


def of_step(seconds: ArrayLike, arrays: Mapping[str, Any]) -> Columns:
    """Tasks are not numbered for the caller, since an id must last from step to step."""
    require_known(arrays, ["seconds", *StepArrays.__annotations__], "keyword")
    columns = of_arrays(seconds, {name: each for name, each in arrays.items() if name != "parents"})
    if arrays.get("parents") is not None:
        columns.parents = integers("parents", arrays["parents"], len(columns.weights))
    return columns


def _weights(weights: ArrayLike) -> tuple[Floats, tuple[int, Floats] | None]:
    table = reals("weights", weights)
    if table.ndim != 2 or table.shape[1] == 0:
        return column("weights", table), None
    further = contiguous(table[:, 1:], np.float64)
    return contiguous(table[:, 0], np.float64), (further.shape[1], further.ravel()) if further.size else None


def _parts(name: str, parts: Any, count: int) -> NDArray[np.intc]:
    # Wrapping round could turn a number that is far too large into a valid part, or into none.
    most, given = np.iinfo(np.intc).max, integers(name, parts, count)
    is_wrapped = (given < 0) & (as_array(name, parts).dtype.kind == "u")
    return contiguous(np.where(is_wrapped, most, given.clip(-1, most)), np.intc)


def _positions(name: str, positions: Any, count: int) -> tuple[int, Floats] | None:
    table = reals(name, positions)
    if len(table) != count or (count and table.shape[1:] not in [(), (1,), (2,), (3,)]):
        raise ValueError(
            f"{name} has the shape {table.shape}, and needs 1 to 3 numbers for each of {count} tasks"
        )
    return (table.size // count, table.ravel()) if count else None


def _blocks(name: str, blocks: Any, count: int) -> tuple[Integers, Integers]:
    if not (isinstance(blocks, tuple | list | np.ndarray) and len(blocks) == 2):
        raise TypeError(f"{name} must be a pair of arrays, (ids, sizes)")
    return integers("block ids", blocks[0], count), integers("block sizes", blocks[1], count)


def _matrix(name: str, given: Any, count: int) -> Rows:
    # Formats differ in whether they store zeros and repeats, which a matrix does not.
    matrix = given.tocsr()
    if not matrix.has_canonical_format or not matrix.data.all():
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    values = matrix.data
    # A system's matrix gives the structure, but its values are no sizes.
    has_sizes = values.size == 0 or (values.dtype.kind in "iuf" and not (values < 0).any())
    return _rows(name, (matrix.indptr, matrix.indices, values if has_sizes else None), count)


def _rows(name: str, links: Any, count: int) -> Rows:
    if not (isinstance(links, tuple | list) and len(links) in (2, 3)):
        expected = "a sparse matrix, or (offsets, neighbours) with or without bytes"
        raise TypeError(f"{name} must be {expected}, not this {kind_of(links)}")
    offsets, sizes = integers("offsets", links[0]), links[2] if len(links) > 2 else None
    if len(offsets) != count + 1:
        raise ValueError(f"{name} has {len(offsets) - 1} rows for {count} tasks")
    sizes = None if sizes is None else column("link bytes", reals("link bytes", sizes))
    return Rows(offsets, integers("neighbours", links[1]), sizes)
