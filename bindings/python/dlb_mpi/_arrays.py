"""From what a caller passes to NumPy arrays. What NumPy would guess at, round or drop is refused."""

import numbers
from collections import deque
from collections.abc import Iterator, Mapping, MappingView, Sequence
from collections.abc import Set as AbstractSet
from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]

_TEXT = (str, bytes)


def kind_of(value: object) -> str:
    return type(value).__name__


def as_array(name: str, values: Any) -> NDArray[Any]:
    """Of at least one dimension, and of any type."""
    if np.ma.is_masked(values):
        raise TypeError(f"{name} has masked values; fill them in first")
    if not isinstance(values, (*_TEXT, Mapping)):
        try:
            array = np.asarray(values)
        except ValueError as error:
            raise ValueError(f"{name} has rows of different lengths") from error
        if array.ndim > 0:
            return array
    raise TypeError(f"{name} must be an array or a list, not a {kind_of(values)}")


def as_list(name: str, values: Any) -> list[Any]:
    """For collections whose items are all that they hold, unlike a dict's keys or a table's names."""
    is_plain = isinstance(values, Sequence | AbstractSet | MappingView | Iterator | deque | np.ndarray)
    if not is_plain or isinstance(values, (*_TEXT, bytearray)):
        raise TypeError(f"{name} must be a list or an iterator, not a {kind_of(values)}")
    return list(values)


def is_real(value: object) -> bool:
    """NumPy's text and arrays have `__float__` too, but also a length."""
    if isinstance(value, float | int):
        return True
    is_complex = isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)
    return hasattr(value, "__float__") and not (is_complex or hasattr(value, "__len__"))


def reals(name: str, values: Any) -> Floats:
    array = as_array(name, values)
    is_numeric = array.dtype.kind in "biuf" or (array.dtype.kind == "O" and all(map(is_real, array.flat)))
    if array.size and not is_numeric:
        raise TypeError(f"{name} must be real numbers, not {_type_of(array)}")
    return contiguous(array, np.float64)


def integers(name: str, values: Any, count: int | None = None) -> Integers:
    """An unsigned one keeps its 64 bits."""
    array = as_array(name, values)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"{name} must be integers of at most 64 bits, not {_type_of(array)}")
    return contiguous(column(name, array, count), np.int64)


def flags(name: str, values: Any, count: int) -> NDArray[np.intc]:
    array = column(name, as_array(name, values), count)
    if array.dtype.kind not in "biu" and not np.isin(reals(name, array), (0, 1)).all():
        raise ValueError(f"{name} must be true or false, or 1 or 0")
    return contiguous(array.astype(bool), np.intc)


def column(name: str, array: NDArray[Any], count: int | None = None) -> NDArray[Any]:
    if array.ndim != 1 or count not in (None, len(array)):
        expected = "one dimension" if count is None else f"one element for each of {count} tasks"
        raise ValueError(f"{name} has the shape {array.shape}, and needs {expected}")
    return array


def contiguous(array: NDArray[Any], dtype: type[Any]) -> NDArray[Any]:
    """As the native module reads arrays, and the array itself where it can be."""
    # NumPy calls an empty array aligned wherever it points.
    if array.size == 0:
        return np.empty(array.shape, dtype)
    # The view drops a byte order that is spelled out, as that of ctypes is.
    return np.asarray(np.require(array, dtype, ["C", "A"]).view(dtype))


def _type_of(array: NDArray[Any]) -> str:
    return {"U": "text", "S": "text", "O": "objects"}.get(array.dtype.kind, str(array.dtype))
