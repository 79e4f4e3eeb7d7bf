"""The JSON Schema of a spec, derived from the keys that the spec reader accepts.

It checks the names and the types of the keys. The classes that the tables build check the values.
"""

import inspect
import tomllib
from collections.abc import Callable, Iterable, Mapping
from importlib import resources
from typing import Any

from ccaa_opt import plugins
from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.beam import REGIONS, STEERINGS, Beam
from ccaa_opt.antenna.elements.microphone import OMNI_SHARES
from ccaa_opt.antenna.polarisation import POLARISATIONS
from ccaa_opt.antenna.units import METRES
from ccaa_opt.io import spec_keys
from ccaa_opt.io.spec_keys import EACH, NUMBER, TEXT
from ccaa_opt.problems.masks.keys import ANGLES, LEVELS, UPRIGHT_ANGLES
from ccaa_opt.problems.masks.standards import STANDARDS
from ccaa_opt.problems.requirements.base import Requirement
from ccaa_opt.problems.requirements.nulls import Null

Json = dict[str, Any]

_UNITS = {"deg": "degrees", "db": "dB", "dbi": "dBi", "dbm": "dBm", "hz": "Hz", "ohm": "ohm"}


def spec_schema() -> Json:
    """Return the JSON Schema (draft 7) of a spec, with the keys of the installed plugins.

    Returns
    -------
    dict
        A table that has kinds holds one `if` and `then` for each under `allOf`. Besides its title
        and description, a key may have `x-unit`, and `x-common` if forms should show it at once.
    """
    text = resources.files("ccaa_opt.io").joinpath("spec_help.toml").read_text("utf-8")
    writer = _SchemaWriter(tomllib.loads(text))
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "ccaa-opt spec",
        "type": "object",
        "required": ["array"],
        "additionalProperties": False,
        "properties": {
            table: writer.table(table, by_kind) for table, by_kind in spec_keys.all_keys().items()
        },
    }


class _SchemaWriter:
    def __init__(self, texts: Mapping[str, Any]) -> None:
        self._texts = texts
        requirements = list(plugins.provided("requirements", Requirement))
        self._requirements = {each.key: each for each in reversed(requirements)}
        named = [each for each in requirements if each.name]
        self._suggestions: dict[str, Iterable[str]] = {
            "array.units": ("wavelengths", *METRES),
            "array.boresight": ("z", "x"),
            "element.axis": ("x", "y", "z"),
            "element.facing": ("outward",),
            "element.pattern": OMNI_SHARES,
            "element.phase_reference": ("origin", "element"),
            "element.polarisation": POLARISATIONS,
            "beam.region": REGIONS,
            "beam.steering": STEERINGS,
            "beam.difference": ("azimuth", "elevation"),
            "beam.polarisation": ("total", *POLARISATIONS),
            "problem.shared": ("elements",),
            "problem.group": ("element", "ring", "subarray"),
            "problem.counts": ("free", "fixed"),
            "problem.objective": [each.name for each in named if each.figure != "cost"],
            "problem.cost": [each.name for each in named if each.figure == "cost"],
            "mask.standard": STANDARDS,
        }

    def table(self, table: str, by_kind: Mapping[str, Mapping[str, str]]) -> Json:
        """Return the schema of one table, given the types of each kind's keys."""
        title, description = self._texts.get(table, {}).get("about", (table.capitalize(), ""))
        head = {"title": title, "description": description, "type": "object"}
        if "" in by_kind:
            return head | self._object(table, "", by_kind[""], Beam if table == "beam" else None)
        branches = []
        for kind, types in by_kind.items():
            then = self._object(table, kind, types, _builder(table, kind))
            then["properties"] = {"kind": {}} | then["properties"]
            then["required"] = spec_keys.required_keys(table, kind)
            chosen: Json = {"properties": {"kind": {"const": kind}}}
            if kind != spec_keys.DEFAULT_KINDS.get(table):
                chosen["required"] = ["kind"]
            branches.append({"if": chosen, "then": then})
        kinds = self._key(table, "", "kind", TEXT) | {"enum": list(by_kind), "x-common": True}
        if table == "element":
            kinds["default"] = spec_keys.DEFAULT_KINDS[table]
        required = [] if table in spec_keys.DEFAULT_KINDS else ["kind"]
        return head | {"properties": {"kind": kinds}, "required": required, "allOf": branches}

    def _object(
        self, table: str, kind: str, types: Mapping[str, str], builder: Callable[..., Any] | None
    ) -> Json:
        """Describe the keys of one kind, in the order of the help. `builder` has the defaults."""
        order = list(self._texts.get(table, {}).get("keys", ()))
        keys = sorted(types, key=lambda key: order.index(key) if key in order else len(order))
        properties = {key: self._key(table, kind, key, types[key]) for key in keys}
        for key, parameter in (inspect.signature(builder).parameters if builder else {}).items():
            if key in properties and isinstance(parameter.default, str | int | float):
                properties[key]["default"] = parameter.default
        return {"properties": properties, "additionalProperties": False}

    def _key(self, table: str, kind: str, key: str, type_text: str) -> Json:
        texts = self._texts.get(table, {})
        written = texts.get("keys", {})
        title, description = (
            written.get(f"{kind}.{key}") or written.get(key) or self._derived(table, key, type_text)
        )
        schema = {"title": title, "description": description} | spec_keys.json_type(type_text)
        if "_per_" not in key and (unit := _UNITS.get(key.rpartition("_")[2])):
            schema["x-unit"] = unit
        if {key, f"{kind}.{key}"} & set(texts.get("common", ())):
            schema["x-common"] = True
        if suggested := list(dict.fromkeys(self._suggestions.get(f"{table}.{key}", ()))):
            schema["examples"] = suggested
        if table == "problem" and key in ("nulls", "mask"):
            schema |= self._list_of_tables(key)
        return schema

    def _derived(self, table: str, key: str, type_text: str) -> tuple[str, str]:
        """Make a title from the key itself, and take a requirement's help from its docstring."""
        stem, _, suffix = key.rpartition("_")
        title = (stem if suffix in _UNITS else key).replace("_", " ").capitalize()
        docstring = None
        if table == "problem" and key in self._requirements:
            docstring = self._requirements[key].__doc__
        return title, (docstring or f"This is {type_text}.").strip().splitlines()[0]

    def _list_of_tables(self, key: str) -> Json:
        if key == "nulls":
            types = dict.fromkeys(inspect.signature(Null).parameters, NUMBER)
            return {"items": {"type": "object"} | self._object(key, "", types, Null)}
        types = dict.fromkeys([*ANGLES, *UPRIGHT_ANGLES, *LEVELS], EACH)
        types |= {"standard": TEXT, "path": TEXT}
        zone = {"type": "object"} | self._object(key, "", types, None)
        return {"type": ["array", "object"], "items": zone}  # One zone may stand alone.


def _builder(table: str, kind: str) -> Callable[..., Any] | None:
    """Return what a table of this kind is passed to, unless it is read from files."""
    if table == "array":
        return getattr(Array, kind, None)
    offered = spec_keys.offered_classes(table)
    return next((each for each in offered if each.kind == kind), None)
