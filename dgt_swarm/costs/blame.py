"""Turn whatever goes wrong in a user's code into one message, with its line."""

from __future__ import annotations

import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dgt_swarm.errors import InputError


class OutsideDomain(InputError):
    """A cost is not defined at this point. As a ValueError, it makes a solver shorten its step."""


class CostError(Exception):
    """A mistake in a cost. It is no ValueError, since a shorter step would only hide it."""


@contextmanager
def blamed(culprit: str) -> Iterator[None]:
    """For making and checking a cost, when anything that is raised stops the run."""
    try:
        yield
    except (OutsideDomain, CostError) as error:
        raise InputError(str(error)) from error
    except InputError as error:
        raise InputError(f"{culprit}: {error}") from None
    except (Exception, SystemExit) as error:
        raise InputError(_message(culprit, error)) from error


def guarded(method: Callable[..., Any], culprit: str) -> Callable[..., Any]:
    """For a method that solvers call at points of their own choosing."""

    def call(*arguments: Any) -> Any:
        try:
            return method(*arguments)
        except (ValueError, ArithmeticError) as error:
            raise OutsideDomain(_message(culprit, error)) from error
        except Exception as error:
            raise CostError(_message(culprit, error)) from error

    return call


def users_line(frames: Iterable[traceback.FrameSummary]) -> str:
    """The innermost of these that is in a user's file, to end a message with."""
    ours = (str(Path(__file__).parents[1]), str(Path(np.__file__).parent), "<", sys.base_prefix)
    theirs = [frame for frame in frames if not frame.filename.startswith(ours)]
    return f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""


def _message(culprit: str, error: BaseException) -> str:
    where = users_line(traceback.extract_tb(error.__traceback__))
    return f"{culprit}: {type(error).__name__}: {error}{where}"
