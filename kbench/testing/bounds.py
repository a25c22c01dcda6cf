"""Running a contract so that a wrong index is an error with the user's line, and not a crash."""

import functools
import traceback
from collections.abc import Callable
from typing import Any

from kbench.kernels.compiler import BOUNDS_CHECKED, UNCOMPILED, kernels_in_mode
from kbench.support.user_files import is_users, normalised


class IndexFault(AssertionError):
    pass


def with_bounds_checked(contract: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(contract)
    def checked(method: str, **parameters: Any) -> None:
        try:
            with kernels_in_mode(BOUNDS_CHECKED):
                contract(method, **parameters)
        except IndexError as error:
            found: Exception = error
            try:
                with kernels_in_mode(UNCOMPILED):  # compiled code knows no lines, and the seeds repeat the fault
                    contract(method, **parameters)
            except (IndexError, OverflowError) as in_python:  # a negative index overflows an unsigned one
                found = in_python
            raise IndexFault(f"{_users_line(found)}IndexError: {found}") from found

    return checked


def _users_line(error: Exception) -> str:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if is_users(normalised(frame.filename))]
    return f"{frames[-1].filename}:{frames[-1].lineno}: " if frames else ""
