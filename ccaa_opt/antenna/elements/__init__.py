"""Element patterns, and how they are mounted, embedded and coupled in an array."""

from ccaa_opt.antenna.elements.analytic import Cosine, Isotropic, Sector
from ccaa_opt.antenna.elements.base import Element
from ccaa_opt.antenna.elements.dipole import Dipole
from ccaa_opt.antenna.elements.microphone import Microphone
from ccaa_opt.antenna.elements.tabulated import TabulatedElement
from ccaa_opt.hooks import hookimpl

__all__ = ["Cosine", "Dipole", "Element", "Isotropic", "Microphone", "Sector", "TabulatedElement"]


@hookimpl
def ccaa_opt_elements() -> list[type[Element]]:
    """Offer the built-in elements as any plugin would."""
    return [Isotropic, Dipole, Cosine, Sector, TabulatedElement, Microphone]
