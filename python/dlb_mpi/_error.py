"""The exception that every rank of a failed call raises."""

import re
import traceback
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


@contextmanager
def translated() -> Iterator[None]:
    try:
        yield
    except _native.Failure as failure:
        kind, rank, task, cause = failure.args
        raise Error(re.sub(r"\B(?=[A-Z])", "_", kind).lower(), rank, task, cause) from failure.__cause__


@contextmanager
def together(balancer: _native.Balancer) -> Iterator[None]:
    """Collective. An exception inside, on any rank, becomes an `Error` on all."""
    raised = None
    try:
        yield
    except BaseException as error:  # noqa: BLE001 (raised below, on every rank)
        raised = error
    try:
        with translated():
            balancer.agree(None if raised is None else _describe(raised))
    except Error as shared:
        # The others have been told, and an interrupt or an exit can go its way.
        if raised is not None and not isinstance(raised, Exception):
            raise raised from None
        raise shared from raised


def _describe(error: BaseException) -> str:
    # Unlike `str`, this cannot fail.
    words = "".join(traceback.format_exception_only(error)).strip()
    return words.encode(errors="backslashreplace").decode()
