"""The keys of a spec and their types. The classes that the tables build check the values."""

import functools
import math
from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ccaa_opt.errors import InputError, check_choice, suggestion

_TYPES: dict[str, Any] = {
    "a number": float,
    "a whole number": float,
    "true or false": bool,
    "text in quotes": str,
    "a list of numbers": list[float],
    "a number or a list of numbers": float | list[float],
    "a list of rows of numbers": list[list[float]],
    "a list of texts": list[str],
    "'x', 'y', 'z' or three numbers": str | list[float],
    "a table": dict[str, Any],
    "a list of tables": list[dict[str, Any]],
}
NUMBER, COUNT, FLAG, TEXT, NUMBERS, EACH, ROWS, TEXTS, AXIS, TABLE, TABLES = _TYPES

_SCALE = {"units": TEXT, "frequency_hz": NUMBER, "wave_speed": NUMBER}
_LIMITS = {
    "max_fnbw_deg": NUMBER,
    "max_hpbw_deg": NUMBER,
    "mainlobe_deg": NUMBER,
    "min_efficiency": NUMBER,
    "max_dynamic_range_db": NUMBER,
    "nulls": TABLES,
    "amplitude_bits": COUNT,
    "phase_bits": COUNT,
    "cost": TEXT,
}

# Each table's keys by kind. A table without kinds has the one kind "".
KEYS: dict[str, dict[str, dict[str, str]]] = {
    "array": {
        "rings": _SCALE
        | {"counts": EACH, "radii": EACH, "spacing": EACH, "centre": FLAG, "first_angle_deg": EACH}
        | {"layers": COUNT, "layer_spacing": NUMBER, "layer_weights": NUMBERS},
        "linear": _SCALE | {"count": COUNT, "spacing": NUMBER, "positions": NUMBERS},
        "grid": _SCALE | {"shape": NUMBERS, "spacing": EACH},
        "points": _SCALE | {"positions": ROWS, "names": TEXTS},
        "file": _SCALE | {"path": TEXT},
    },
    "element": {
        "isotropic": {},
        "dipole": {"axis": AXIS, "length": NUMBER},
        "cosine": {"exponent": NUMBER},
        "table": {"theta_deg": NUMBERS, "phi_deg": NUMBERS, "field": ROWS},
        "file": {"path": TEXT},
    },
    "beam": {"": {"theta_deg": NUMBER, "phi_deg": NUMBER, "region": TEXT, "half_space": FLAG}},
    "problem": {
        "amplitude": _LIMITS | {"group": TEXT},
        "phase": _LIMITS | {"group": TEXT},
        "complex": _LIMITS | {"group": TEXT},
        "thinning": _LIMITS | {"group": TEXT, "active": EACH, "amplitude_range": NUMBERS},
        "spacing": _LIMITS | {"spacing_range": NUMBERS, "amplitudes": FLAG},
        "rings": _LIMITS
        | {"max_radius": NUMBER, "min_spacing": NUMBER, "max_elements": COUNT}
        | {"counts": TEXT, "amplitudes": FLAG},
        "dual-mode": _LIMITS | {"max_elevation_fnbw_deg": NUMBER, "squint_deg": NUMBER},
    },
    "solver": {
        "": {"name": TEXT, "budget": COUNT, "seconds": NUMBER, "seed": COUNT}
        | {"options": TABLE, "start": TABLE}
    },
}

_SMALLEST, _LARGEST = 1e-30, 1e100
_REQUIRED = {
    "file": ("path",),
    "grid": ("shape", "spacing"),
    "points": ("positions",),
    "table": ("theta_deg", "phi_deg", "field"),
}


def check_tables(tables: Mapping[str, Any]) -> None:
    """Raise `InputError` for an unknown, missing or wrongly typed table or key."""
    for name, table in tables.items():
        if name not in KEYS:
            hint = _elsewhere(name) or suggestion(name, KEYS)
            raise InputError(f"{name!r} is not a table of a spec. {hint}")
        if not isinstance(table, Mapping):
            raise InputError(f"{name} must be one table, under the heading [{name}].")
        _check_table(name, dict(table))
    if "array" not in tables:
        raise InputError("The spec has no [array] table, which describes the layout.")


def _check_table(name: str, table: dict[str, Any]) -> None:
    kind = ""
    if "" not in KEYS[name]:
        if "kind" not in table and (table or name != "element"):
            raise InputError(f"[{name}] needs a kind. Choose from: {', '.join(KEYS[name])}.")
        kind = table.pop("kind", "isotropic")
        check_choice(f"{name}.kind", kind, KEYS[name])
    known = KEYS[name][kind]
    for key, value in table.items():
        if key not in known:
            hint = f"{_elsewhere(key)} {suggestion(key, known)}".strip()
            where = f"[{name}] of kind {kind!r}" if kind else f"[{name}]"
            raise InputError(f"{where} has no key {key!r}. {hint}")
        _check_sizes(f"{name}.{key}", value)
        try:
            _adapter(known[key]).validate_python(value, strict=True)
        except ValidationError:
            raise InputError(f"{name}.{key} must be {known[key]}, not {value!r:.60}.") from None
    for key in _REQUIRED.get(kind, ()):
        if key not in table:
            raise InputError(f"[{name}] of kind {kind!r} needs the key {key!r}.")


def _check_sizes(name: str, value: object) -> None:
    """Refuse NaN, and sizes that would overflow before a limit of their own is reached."""
    if isinstance(value, float) and 0 < abs(value) < _SMALLEST:
        raise InputError(f"{name} = {value} is so small that it is over the limit of {_SMALLEST}.")
    pending = [value]
    while pending:
        item = pending.pop()
        if isinstance(item, int | float):
            if _LARGEST < abs(item) < math.inf:
                raise InputError(f"A number in {name} is over the limit of {_LARGEST}.")
            if not math.isfinite(item):
                raise InputError(f"{name} holds {item}, and must hold only finite numbers.")
        elif isinstance(item, list | dict):
            pending += item.values() if isinstance(item, dict) else item


def _elsewhere(key: str) -> str:
    """Say where a key belongs, if it is a right key in the wrong place."""
    places = []
    for name, kinds in KEYS.items():
        having = [kind for kind, keys in kinds.items() if key in keys]
        if len(having) == len(kinds):
            places.append(f"[{name}]")
        elif having:
            places.append(f"[{name}] of kind {' or '.join(map(repr, having))}")
    return f"It belongs in {', or '.join(places)}." if places else ""


@functools.cache
def _adapter(description: str) -> TypeAdapter[Any]:
    return TypeAdapter(_TYPES[description])
