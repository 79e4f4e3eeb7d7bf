"""The errors that users see, and the checks that raise them."""

import difflib
import math
from collections.abc import Collection, Iterable
from numbers import Real


class InputError(ValueError):
    """A spec, file, name, option or argument is wrong. The message gives the cause and the fix."""


class SolverError(RuntimeError):
    """A solver broke the contract, or its library failed."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known words nearest to `word`, or all of a short list."""
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower(), by_lower, n=3, cutoff=0.6)
    if near:
        return "Did you mean " + " or ".join(repr(by_lower[name]) for name in near) + "?"
    if 0 < len(by_lower) <= 24:
        return "Choose from: " + ", ".join(by_lower.values()) + "."
    return ""


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Raise `InputError` unless a value is one of some choices, and suggest the nearest.

    Parameters
    ----------
    name : str
        What the message calls the value, such as the name of an option.
    value : object
        The value to check.
    choices : collection of str
        The values that are allowed.
    """
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} = {value!r} is not known. {suggestion(str(value), choices)}")


def check_number(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    above: bool = False,
) -> float:
    """Return a value as a float, or raise `InputError` unless it is a finite number in a range.

    Parameters
    ----------
    name : str
        What the message calls the value, such as the name of an option.
    value : object
        The value to check. A bool is refused.
    low, high : float, optional
        The ends of the range, which are both allowed.
    above : bool, default False
        Whether to refuse `low` itself.

    Returns
    -------
    float

    Examples
    --------
    >>> import ccaa_opt as co
    >>> co.check_number("inertia", 1.5, 0, 1)
    Traceback (most recent call last):
    ccaa_opt.errors.InputError: inertia = 1.5 is over the limit of 1.
    """
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(value) < 1e308:  # type: ignore[operator]
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    number = float(value)
    if number < low or (above and number == low):
        relation = "above" if above else "at least"
        raise InputError(f"{name} must be {relation} {low:g}, not {value}.")
    if number > high:
        raise InputError(f"{name} = {value} is over the limit of {high:,.10g}.")
    return number


def check_count(name: str, value: object, low: int = 1, high: float = math.inf) -> int:
    """Return a value as an int, or raise `InputError` unless it is a whole number in a range.

    Parameters
    ----------
    name : str
        What the message calls the value, such as the name of an option.
    value : object
        The value to check. A float such as 3.0 is accepted.
    low : int, default 1
        The smallest value allowed.
    high : float, optional
        The largest value allowed.

    Returns
    -------
    int
    """
    if not check_number(name, value, low, high).is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    return int(value)  # type: ignore[call-overload,no-any-return]


def check_range(
    name: str, pair: object, low: float = -math.inf, high: float = math.inf
) -> tuple[float, float]:
    """Return `pair` as two floats, if it is two numbers in [low, high] with the smaller first."""
    ends = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else []
    if len(ends) != 2:
        raise InputError(f"{name} must be two numbers, [low, high], not {pair!r}.")
    first, last = (check_number(name, end, low, high) for end in ends)
    if first > last:
        raise InputError(f"{name} must be [low, high], but {first:g} is above {last:g}.")
    return first, last
