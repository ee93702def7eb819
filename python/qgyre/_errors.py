"""What qgyre raises and warns of."""

import inspect
import warnings


class Error(Exception):
    """The base of every error that qgyre raises."""


class InputError(Error, ValueError):
    """A configuration, an array, a file or a folder cannot be used. The command exits with 2."""


class InputTypeError(InputError, TypeError):
    """An argument is of a type that cannot be used."""


class InputKeyError(InputError, KeyError):
    """There is nothing of that name."""

    # A KeyError would put its message in quotes.
    __str__ = Exception.__str__


class BlowUpError(Error, RuntimeError):
    """The flow ran away, or could not be inverted."""


class ConvergenceError(Error, RuntimeError):
    """A steady state or its eigenmodes could not be found."""


class RunError(Error, RuntimeError):
    """The disk or the system failed, or the model is in use."""


class QgyreWarning(UserWarning):
    """Something is valid, but unlikely to give what is wanted."""


def warn(message: str) -> None:
    """Warn at the line that called into this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, QgyreWarning, stacklevel=level)
