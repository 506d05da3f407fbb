"""The rows of an array, as the native module offloads them."""

import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _raw

# Shorter runs of rows that stay are gathered, since a call for each would take longer than a copy.
_SHORTEST_RUN = 256


class Rows:
    """Own rows come as their positions. Packed ones end in their layout, and the length of that."""

    def __init__(self, function: Callable[[NDArray[Any]], ArrayLike], rows: NDArray[Any]) -> None:
        if not callable(function):
            raise TypeError("offload takes the function first, and then the rows")
        self._function, self._rows = function, rows.view()
        # A function that wrote to them would change only those that stay.
        self._rows.flags.writeable = False
        self.results: NDArray[Any] | None = None

    def compute(self, packed: bytes) -> None:
        positions = np.frombuffer(packed, np.uint32)
        if not len(self._rows):
            self._keep(slice(0), self._apply(self._rows))
        starts = np.flatnonzero(np.diff(positions.astype(np.int64), prepend=-2) != 1)
        lengths = np.diff(starts, append=len(positions))
        is_long = (lengths >= _SHORTEST_RUN) | (len(starts) == 1)
        for first, length in zip(positions[starts[is_long]].tolist(), lengths[is_long].tolist(), strict=True):
            run = slice(first, first + length)
            self._keep(run, self._apply(self._rows[run]))
        if len(scattered := positions[np.repeat(~is_long, lengths)]):
            self._keep(scattered, self._apply(self._rows.take(scattered, axis=0)))

    def pack(self, positions: bytes) -> list[Any]:
        return _packed(self._rows.take(np.frombuffer(positions, np.uint32), axis=0))

    def compute_packed(self, packed: bytearray, count: int) -> list[Any]:
        return _packed(self._apply(_unpacked(packed, count)))

    def unpack(self, positions: bytes, packed: bytearray) -> None:
        rows = np.frombuffer(positions, np.uint32)
        self._keep(rows, _unpacked(packed, len(rows)))

    def _apply(self, rows: NDArray[Any]) -> NDArray[Any]:
        rows.flags.writeable = False
        results = _raw.whole_rows(self._function(rows))
        if len(results) != len(rows):
            raise ValueError(f"the function returned {len(results)} rows for {len(rows)}")
        return results

    def _keep(self, where: Any, results: NDArray[Any]) -> None:
        if self.results is None:
            self.results = np.empty((len(self._rows), *results.shape[1:]), results.dtype)
        first, now = (_raw.Layout(each.dtype, each.shape[1:]) for each in (self.results, results))
        if now != first:
            raise ValueError(f"the function returned rows of {first}, and then of {now}")
        self.results[where] = results


def _packed(rows: NDArray[Any]) -> list[Any]:
    layout = pickle.dumps(_raw.Layout(rows.dtype, rows.shape[1:]))
    data = np.ascontiguousarray(rows).reshape(-1).view(np.uint8) if rows.nbytes else b""
    return [data, layout + len(layout).to_bytes(4, "little")]


def _unpacked(packed: bytearray, count: int) -> NDArray[Any]:
    layout = pickle.loads(packed[-4 - int.from_bytes(packed[-4:], "little") : -4])
    return np.ndarray((count, *layout.shape), layout.dtype, packed)
