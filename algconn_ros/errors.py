"""The one exception that bad input raises."""

from numbers import Real
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and is fit to show to a user."""


def is_number(value: Any) -> bool:
    """Return whether the value is a real number, and not True or False."""
    return isinstance(value, Real) and not isinstance(value, bool)
