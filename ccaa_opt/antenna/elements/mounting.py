"""Rotate and couple an element pattern as the array's layout requires."""

from typing import TYPE_CHECKING

import numpy as np

from ccaa_opt.antenna.elements import Dipole, Element, Isotropic
from ccaa_opt.antenna.elements.coupling import Coupled
from ccaa_opt.antenna.elements.embedded import Embedded, EmbeddedPorts
from ccaa_opt.antenna.elements.mounted import Ports, Turned
from ccaa_opt.antenna.elements.opposed import opposed_polarisations
from ccaa_opt.antenna.elements.oriented import Oriented, frames_of, outward
from ccaa_opt.antenna.geometry import Z
from ccaa_opt.errors import InputError
from ccaa_opt.ndarrays import Floats

if TYPE_CHECKING:
    from ccaa_opt.antenna.array import Array


def mounted(array: "Array") -> Element:
    """Return the element pattern as the array radiates it, with its orientation and coupling.

    Whatever depends on the positions, such as coupling, is computed anew if they have changed.
    """
    element, source = array.element, array.element.source
    coupled = isinstance(source, Dipole) and source.coupling
    if isinstance(element, Coupled) and np.array_equal(element.positions, array.positions):
        return element
    if isinstance(source, Isotropic) or (element.placed and not (coupled or source.facing)):
        return element
    frames = element_frames(array)
    if isinstance(source, Embedded):  # Its patterns are in the array's axes, however they face.
        return EmbeddedPorts.of(source, array.positions, array.scale)
    made: Element = source
    if coupled:
        assert isinstance(source, Dipole)
        made = Coupled.of(source, array.positions, frames)
    elif frames is not None:
        alike = not source.facing and np.allclose(frames, frames[0], rtol=0, atol=1e-9)
        source, sound = source.with_components, array.scale.is_sound
        made = Turned(source, frames[0]) if alike else Oriented(source, frames, scalar=sound)
        # Elements that face outward all have their own y up, unless they are rolled.
        if not (alike or sound or (source.facing and array.roll_deg is None)):
            made.warnings += opposed_polarisations(source, frames, array.positions, array.roll_deg)
    if isinstance(element, Ports) and isinstance(made, Ports):
        return made.viewed(judged=element.judged, cones=element.cones)
    return made


def element_frames(array: "Array") -> Floats | None:
    """Return each element's own axes as rows, (elements, 3, 3), or None if none is turned."""
    facing, normals = array.element.source.facing, array.normals
    if facing and normals is not None:
        raise InputError(
            f"The layout gives each element its normal, and facing = {facing!r} gives it another. "
            "Keep one."
        )
    if not facing and normals is None and array.roll_deg is None and not array.scale.upright:
        return None
    own = array.positions @ array.scale.frame.T
    normals = outward(own) if facing else Z[None] if normals is None else normals
    rolls = np.zeros(1) if array.roll_deg is None else array.roll_deg
    frames = frames_of(np.broadcast_to(normals, (len(own), 3)), np.broadcast_to(rolls, len(own)))
    return frames @ array.scale.frame
