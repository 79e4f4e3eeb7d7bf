"""From the far fields of files to tables of E-theta and E-phi in the array's axes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ccaa_opt.antenna.elements.mounted import Turned
from ccaa_opt.antenna.elements.tables import Fields, check_values, complexes
from ccaa_opt.antenna.elements.tuning import FieldElement
from ccaa_opt.antenna.geometry import direction
from ccaa_opt.errors import InputError
from ccaa_opt.io.patterns import FarField
from ccaa_opt.io.patterns.bases import from_ludwig
from ccaa_opt.io.patterns.samples import snapped
from ccaa_opt.ndarrays import Complexes, Floats

_DIGITS = 5
_SAME_HERTZ = 1e-6


def table_of(patterns: Sequence[FarField], path: Path) -> Fields:
    """Return one file's patterns as the table of one port."""
    patterns = sorted(patterns, key=lambda each: each.frequency_hz or 0.0)
    hertz = [each.frequency_hz or 0.0 for each in patterns]
    try:
        each = [_in_the_arrays_axes(pattern) for pattern in patterns]
        if not all(_same_grid(table, each[0]) for table in each):
            raise InputError("its frequencies have different grids. Export them all on one grid.")
        values = np.concatenate([table.values for table in each])
        return Fields.of(each[0].theta_deg, each[0].phi_deg, values, hertz if any(hertz) else None)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def check_alike(table: Fields, path: Path, first: Fields, first_path: Path, ports: int) -> None:
    """Refuse a port's `table` unless it has the first port's grid and frequencies."""
    check_values(table.values.size * ports)
    if not _same_grid(table, first):
        raise InputError(
            f"{path} is on another grid than {first_path}: {_grid(table)}, against "
            f"{_grid(first)}. Export every port on one grid."
        )
    own, known = (np.zeros(1) if each.hertz is None else each.hertz for each in (table, first))
    if own.shape != known.shape or not np.allclose(own, known, rtol=_SAME_HERTZ):
        said = [", ".join(f"{hertz:g}" for hertz in each[:12]) for each in (own, known)]
        raise InputError(
            f"{path} has other frequencies than {first_path}: {said[0]} Hz, against {said[1]}. "
            "Export every port at the same frequencies."
        )


def _same_grid(one: Fields, other: Fields) -> bool:
    pairs = ((one.theta_deg, other.theta_deg), (one.phi_deg, other.phi_deg))
    return all(a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-3) for a, b in pairs)


def _grid(table: Fields) -> str:
    theta, phi = table.theta_deg, table.phi_deg
    return f"{len(theta)} thetas from {theta[0]:g} to {theta[-1]:g} by {len(phi)} phis"


def _in_the_arrays_axes(pattern: FarField) -> Fields:
    table = Fields.of(*_gridded(pattern), None)
    if pattern.axes is None:
        return table
    step = np.median(np.diff(table.theta_deg))
    thetas = np.linspace(0, 180, round(180 / step) + 1)
    u, down = (direction(thetas[:, None] + turn, table.phi_deg) for turn in (0, 90))
    values = Turned(FieldElement.of(table, None), pattern.axes).vector(u, down)
    values = complexes("The field", values * np.abs(table.values).max())
    return Fields.of(thetas, table.phi_deg, values[None, ..., None], None)


def _gridded(pattern: FarField) -> tuple[Floats, Floats, Complexes]:
    """Return the pattern on a grid of theta from 0 to 180.

    A negative theta lies across the z axis, where both components change sign.
    """
    theta, phi = snapped(pattern.theta_deg).round(_DIGITS), snapped(pattern.phi_deg)
    values = complexes("The field", np.column_stack([pattern.e_theta, pattern.e_phi]))
    if theta.min() < 0 or theta.max() > 180:
        theta, phi = np.r_[-theta, theta].round(_DIGITS) % 360, np.r_[phi + 180, phi]
        kept = theta <= 180
        theta, phi, values = theta[kept], phi[kept], np.vstack([-values, values])[kept]
    thetas, rows = np.unique(theta.round(_DIGITS), return_inverse=True)
    phis, columns = np.unique((phi % 360).round(_DIGITS) % 360, return_inverse=True)
    check_values(2 * len(thetas) * len(phis))
    grid = np.full((len(thetas), len(phis), 2), np.nan, dtype=np.complex64)
    for pole, turn in ((0, 1), (180, -1)):  # One row gives the field at a pole for every phi.
        for i in np.flatnonzero(theta == pole)[:1]:
            field = np.tile(values[i], (len(phis), 1))
            grid[rows[i]] = from_ludwig(field, turn * (phis - phi[i]))
    grid[rows, columns] = values
    if (gaps := np.isnan(grid[..., 0])).any():
        row, column = np.argwhere(gaps)[0]
        raise InputError(
            f"there is no row for theta = {thetas[row]:g}, phi = {phis[column]:g}. Give every "
            "theta at every phi."
        )
    return thetas, phis, grid[None, ..., None]
