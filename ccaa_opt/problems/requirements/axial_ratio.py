"""The limit on the axial ratio."""

from typing import Self

from ccaa_opt.antenna.elements import Isotropic
from ccaa_opt.antenna.polarisation import LINEAR_DB
from ccaa_opt.errors import InputError
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.readings import Reading
from ccaa_opt.problems.requirements.base import Requirement, Setting


class AxialRatio(Requirement):
    """The major over the minor axis of the polarisation ellipse toward the look direction, in dB.

    It holds at every operating point of a scan range and a band. The weights can change it only
    where the elements differ in their patterns or their orientations.
    """

    key, what, margin = "max_axial_ratio_db", "the axial ratio", 0.005
    within = (0, LINEAR_DB)
    yields_to_plugins = as_built = True

    @classmethod
    def given(cls, problem: Setting, value: float) -> list[Self]:
        if isinstance(problem.array.element, Isotropic) or problem.array.scale.is_sound:
            raise InputError(
                f"{cls.key} needs a polarised field, and neither an isotropic element nor sound "
                'has one. Give the element a kind such as "cosine", with polarisation = "rhcp".'
            )
        return [cls(problem, value)]

    def value(self, reading: Reading) -> Floats:
        return reading.terminals.axial_ratio_db(reading.tapers)

    def sentence(self, value: float) -> str:
        if value < LINEAR_DB:
            return super().sentence(value)
        return f"{self.key} = {self.limit:g} is not met: the polarisation is linear."
