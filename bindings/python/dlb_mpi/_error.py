"""The exception that every rank of a failed call raises."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from . import _native


class Error(Exception):
    """Why a call failed. Where several ranks fail, it is the lowest one's reason.

    On a rank where Python raised, `__cause__` is that exception.
    """

    def __init__(self, kind: str, rank: int, task: int | None, cause: str) -> None:
        super().__init__(kind, rank, task, cause)
        self.kind = kind
        """The class of the error, such as `invalid_task`, `encode` or `io`."""
        self.rank = rank
        """The rank at fault."""
        self.task = task
        """The position of the task at fault in that rank's list, where there is one."""
        self.cause = cause
        """The message without the rank and task."""

    def __str__(self) -> str:
        task = "" if self.task is None else f"task {self.task}: "
        return f"rank {self.rank}: {task}{self.cause}"


class TaskFault(Exception):
    """Says at which task, and in which step, `error` arose. The package's callers never see it."""

    def __init__(self, task: int, step: str, error: Exception) -> None:
        self.task, self.step, self.error = task, step, error


def from_native(failure: _native.Failure) -> Error:
    kind, rank, task, cause = failure.args
    return Error(re.sub(r"\B(?=[A-Z])", "_", kind).lower(), rank, task, cause)


@contextmanager
def translated() -> Iterator[None]:
    """For local calls, where the caller's own exceptions stay as they are."""
    try:
        yield
    except _native.Failure as failure:
        raise from_native(failure) from failure.__cause__
    except TaskFault as fault:
        if hasattr(fault.error, "add_note"):
            fault.error.add_note(f"task {fault.task}: {fault.step}")
        raise fault.error from fault.error.__cause__
