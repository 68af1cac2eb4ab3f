"""The package's exceptions. Each message names the cause and what to try."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class TrophicError(Exception):
    """Base of every error that this package raises."""


class InputError(TrophicError, ValueError):
    """An argument or a data file is not usable."""


class ModelError(InputError):
    """A model's text, file or parameter values are not valid."""


class AnalysisError(TrophicError):
    """An equilibrium, root, bifurcation or cycle does not exist or could not be computed."""


class SimulationError(TrophicError):
    """A solution could not be carried to the requested time."""


class InternalError(TrophicError):
    """A failure that the library did not foresee. The original exception is its `__cause__`."""


class CallError(InputError, TypeError):
    """A call has missing or unknown arguments, or would change what is read-only."""


class TrophicWarning(UserWarning):
    """A result is right as far as it goes, but covers less than was asked."""


def public(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Let only a `TrophicError` leave `function`, so that a loop over models can catch one type."""

    @wraps(function)
    def guarded(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        try:
            return function(*arguments, **keywords)
        except (TrophicError, Warning):
            raise
        except Exception as cause:
            entered = cause.__traceback__ and cause.__traceback__.tb_next
            if isinstance(cause, TypeError) and not entered:
                raise CallError(str(cause)) from None
            raise InternalError(
                f"{function.__qualname__} met an unforeseen {type(cause).__name__}: {cause}. "
                "Check the arguments; if they are sound, please report this with the model"
            ) from cause

    return guarded
