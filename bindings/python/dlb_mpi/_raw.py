"""Rows of arrays and buffers, which travel as their bytes. Those must be all that they mean."""

import numbers
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arrays import as_array, kind_of

# A field's name, and the codes for objects and pointers, in the format of a buffer. Zd is complex.
_FIELD_NAME = re.compile(r":[^:]*:")
_POINTER = re.compile(r"[OP&Xz]|Z(?![efdg])")


class Layout(NamedTuple):
    """Of one row."""

    dtype: np.dtype[Any]
    shape: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.dtype} of the shape {self.shape}"


def bytes_of(buffer: Any) -> memoryview:
    """The native module calls this for each buffer that leaves."""
    view = checked_view(buffer)
    is_plain = view.c_contiguous and view.nbytes and len(view.format) == 1
    return view.cast("B") if is_plain else memoryview(view.tobytes())


def checked_view(buffer: Any) -> memoryview:
    _refuse_masks(buffer)
    view = memoryview(buffer)
    if _POINTER.search(_FIELD_NAME.sub("", view.format)):
        raise TypeError("it holds objects or pointers, which need pickling; use migrate")
    return view


def whole_rows(values: Any) -> NDArray[Any]:
    _refuse_masks(values)
    rows = as_array("array", values)
    if rows.size and rows.dtype.hasobject:
        raise TypeError("an array of objects needs pickling; use migrate")
    # A table's columns, or a Series with missing values.
    types: Any = getattr(values, "dtypes", rows.dtype)
    if rows.size and any(each != rows.dtype for each in (types if np.ndim(types) else [types])):
        raise TypeError(
            f"this {kind_of(values)} would be cast to {rows.dtype}; move each column, or its records"
        )
    if isinstance(values, list | tuple):
        _refuse_casts(values, rows)
    return rows


def _refuse_masks(values: Any) -> None:
    if isinstance(values, np.ma.MaskedArray):
        raise TypeError("a masked array would lose its mask; move its data and its mask, one after the other")


def _refuse_casts(values: Any, rows: NDArray[Any]) -> None:
    """NumPy makes one type of a list's items, by rounding integers or by printing numbers."""
    for item in values:
        _refuse_masks(item)
    if rows.dtype.kind in "fcUS":
        for given, cast in zip(np.array(values, dtype=object).flat, rows.ravel().tolist(), strict=True):
            is_integer = isinstance(given, numbers.Integral)
            if (is_integer or rows.dtype.kind in "US") and (int(given) if is_integer else given) != cast:
                raise TypeError(f"{given!r:.40} would become {cast!r:.40} in an array; use migrate")


def common_layout(layouts: list[tuple[int, Layout]]) -> Layout:
    """Of ranks' layouts, which may differ only in the widths of strings."""
    (first_rank, first), *others = layouts
    dtype = first.dtype
    for rank, other in others:
        if (_without_widths(other.dtype), other.shape) != (_without_widths(first.dtype), first.shape):
            raise ValueError(
                f"the rows of rank {first_rank} are {first}, but those of rank {rank} are {other}"
            )
        dtype = dtype if other.dtype == dtype else np.promote_types(dtype, other.dtype)
    return Layout(dtype, first.shape)


def _without_widths(dtype: np.dtype[Any]) -> Any:
    if dtype.names:
        return [(name, dtype[name].shape, _without_widths(dtype[name].base)) for name in dtype.names]
    return dtype.kind if dtype.kind in "US" else dtype.newbyteorder("=").str
