"""Work whose fault is a result like any other."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import cloudpickle

from fdscatter.errors import InputError

T = TypeVar("T")
Work = Callable[[], Any]


@dataclass(frozen=True)
class Failure:
    message: str
    details: str = ""
    bad_input: bool = False


@dataclass
class FailedElsewhereError(Exception):
    """A part of the work failed in another process."""

    failure: Failure


def attempt(work: Callable[[], T]) -> T | Failure:
    """The result of some work, or its `Failure`, so that one job's fault leaves the others running."""
    try:
        return work()
    except FailedElsewhereError as error:
        return error.failure
    except InputError as error:
        return Failure(str(error), traceback.format_exc(), bad_input=True)
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())


def packed(work: Work) -> bytes | Failure:
    """Work is pickled here and not by the back end, so that a user's own classes travel whole on any of them."""
    return attempt(partial(cloudpickle.dumps, work))


def attempt_packed(work: bytes | Failure) -> Any:
    return work if isinstance(work, Failure) else attempt(lambda: cloudpickle.loads(work)())
