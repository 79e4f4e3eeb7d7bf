"""The `[element]` tables that are read from files: embedded patterns, and a shared one."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ccaa_opt.antenna.elements import Dipole, Element, TabulatedElement
from ccaa_opt.antenna.elements.embedded import Embedded
from ccaa_opt.antenna.elements.tables import Fields
from ccaa_opt.antenna.elements.tuning import FieldElement
from ccaa_opt.errors import InputError, check_choice
from ccaa_opt.io.formats import read_file
from ccaa_opt.io.patterns import FarField, read_far_fields, read_pattern
from ccaa_opt.io.ports.fields import check_alike, table_of
from ccaa_opt.io.ports.lists import Port, PortList
from ccaa_opt.io.ports.touchstone import read_network
from ccaa_opt.ndarrays import Floats


def read_embedded(listed: PortList, network: Path | None, **keys: Any) -> Embedded:
    """Read the `listed` ports' files. `keys` are keywords of `Embedded`."""
    ports, tables = listed.ports, list[Fields]()
    for port in ports:
        tables.append(table_of(read_far_fields(port.file), port.file))
        check_alike(tables[-1], port.file, tables[0], ports[0].file, len(ports))
    first = tables[0]
    values = np.stack([table.values[..., 0] for table in tables], axis=1)
    if all(port.watts for port in ports):
        values /= np.sqrt(_watts(ports, first.hertz))[..., None, None, None]
        keys.setdefault("incident_power_w", 1.0)
    if network := network or listed.network:
        read = read_network(network, listed, first.hertz)
        keys |= {"network": read.matrices, "network_hz": read.hertz, "impedance_ohm": read.ohms}
    parts = np.moveaxis(values, -1, 0)
    return Embedded(first.theta_deg, first.phi_deg, *parts, frequencies_hz=first.hertz, **keys)


def wire_of(keys: dict[str, Any]) -> Dipole:
    """Return the dipole of an embedded element's `dipole` table."""
    for key in keys:
        check_choice("A key of dipole", key, ("length", "axis", "wire_radius"))
    return Dipole(**keys)


def read_shared(path: Path, hertz: float | None, vector: bool, **keys: Any) -> Element:
    """Read one pattern for all elements: its complex components if `vector`, and it has them."""
    if vector and "polarisation" not in keys:
        patterns = read_file(path, "pattern")
        if all(isinstance(pattern, FarField) for pattern in patterns):
            return FieldElement.of(table_of(patterns, path), hertz, **keys)
    table = read_pattern(path, hertz)
    return TabulatedElement(table.theta_deg, table.phi_deg, table.field, **keys) if keys else table


def restored(data: dict[str, Any], hertz: float | None, facing: str | None = None) -> Element:
    """Return the shared pattern that a result saved."""
    try:
        table = Fields.from_spec(data)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"The element's saved data are not whole: {error}") from None
    return FieldElement.of(table, hertz, facing)


def _watts(ports: Sequence[Port], hertz: Floats | None) -> Floats:
    """The incident power (frequencies, ports)."""
    wanted = np.zeros(1) if hertz is None else hertz
    known = (np.array(sorted(port.watts.items())) for port in ports)
    return np.transpose([np.interp(wanted, each[:, 0], each[:, 1]) for each in known])
