"""Argument checks whose messages name the field and the values it allows."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def describe(allowed: Sequence[Any]) -> str:
    """The allowed values as a phrase.

    >>> describe(range(504)), describe((1, 3, 6, 12))
    ('0 to 503', '1, 3, 6 or 12')
    """
    # `len` overflows at 2³¹ members on a 32-bit processor.
    if isinstance(allowed, range) and allowed.step == 1 and allowed.stop - allowed.start > 3:
        return f"{allowed[0]} to {allowed[-1]}"
    *most, final = map(str, allowed)
    return f"{', '.join(most)} or {final}" if most else final


def one_of(name: str, value: Any, allowed: Sequence[T], context: str = "") -> T:
    """The member of `allowed` that equals `value`, so that 15.0 or a numpy integer becomes plain 15."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    is_flag = isinstance(value, bool)
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    # A range finds a plain int at once, and compares anything else with each of its members.
    if is_flag == isinstance(allowed[0], bool) and (is_whole or not isinstance(allowed, range)):
        wanted = int(value) if is_whole else value
        if wanted in allowed:
            return allowed[allowed.index(wanted)]
    shown = repr(value)
    shown = shown if len(shown) <= 40 else shown[:37] + "..."
    raise ValueError(f"{name} must be {describe(allowed)}{' ' if context else ''}{context}, not {shown}")


def check_type(name: str, value: Any, kinds: Any, hint: str = "") -> None:
    """`kinds` is a class or a union of classes, and `hint` says how to get one."""
    if not isinstance(value, kinds):
        wanted = describe([kind.__name__ for kind in getattr(kinds, "__args__", (kinds,))])
        raise ValueError(f"{name} must be of the type {wanted}, not {type(value).__name__}{'; ' * bool(hint)}{hint}")


def check_field(instance: object, name: str, allowed: Sequence[Any], context: str = "") -> None:
    """Apply :func:`one_of` to a field of a frozen dataclass under construction."""
    object.__setattr__(instance, name, one_of(name, getattr(instance, name), allowed, context))


def derived() -> Any:
    """The default of a dataclass field that `__post_init__` fills in from the other fields."""
    return None


def set_default(instance: object, name: str, value: object) -> None:
    """Fill in a :func:`derived` field that the caller left out."""
    if getattr(instance, name) is None:
        object.__setattr__(instance, name, value)


def check_number(instance: object, name: str, low: float, high: float) -> None:
    """Check that a field of a frozen dataclass under construction lies in a range, and make it a float."""
    value = getattr(instance, name)
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value!r:.40}")
    object.__setattr__(instance, name, float(value))
