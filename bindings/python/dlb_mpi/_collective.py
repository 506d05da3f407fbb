"""Makes whatever one rank raises within a collective call an `Error` on all.

Each step that the native module takes for a call begins with the same reduction. So wherever a rank
fails, the others' next message is that reduction, and the rank joins it with its failure.
"""

from __future__ import annotations

import functools
import threading
import traceback
from collections.abc import Callable
from typing import Concatenate, ParamSpec, Protocol, TypeVar

from . import _native
from ._error import Error, TaskFault, from_native

# These make one reduction of their own, in place of the one that begins other calls.
_STEP_ENDS = ("end_step", "_end_step_of_objects")


class Member(Protocol):
    rank: int
    _thread: int
    _native: _native.Balancer


Self = TypeVar("Self", bound=Member)
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def collective(
    method: Callable[Concatenate[Self, Arguments], Result],
) -> Callable[Concatenate[Self, Arguments], Result]:
    """The method must end with a last step of the native module's."""

    @functools.wraps(method)
    def call(self: Self, /, *args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if threading.get_ident() != self._thread:
            cause = f"{method.__name__} was called from another thread than the one that made the balancer"
            raise Error("invalid_argument", self.rank, None, cause)
        # More than none where a function or generator of the caller's makes a call of its own.
        outer_calls = self._native.open_calls
        try:
            self._native.begin()
            return method(self, *args, **keywords)
        except _native.Failure as failure:
            raise from_native(failure) from failure.__cause__
        except BaseException as raised:
            if self._native.open_calls == outer_calls:
                raise
            shared = from_native(self._native.refuse(*_describe(raised), method.__name__ in _STEP_ENDS))
            # The others have been told, and an interrupt or an exit can go its way.
            if not isinstance(raised, Exception):
                raise
            raise shared from (raised.error if isinstance(raised, TaskFault) else raised)

    return call


def _describe(error: BaseException) -> tuple[int | None, str]:
    if isinstance(error, TaskFault):
        return error.task, f"{error.step}: {_describe(error.error)[1]}"
    # Unlike `str`, this cannot fail.
    words = "".join(traceback.format_exception_only(error)).strip()
    return None, words.encode(errors="backslashreplace").decode()
