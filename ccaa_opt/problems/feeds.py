"""Problems that choose the feed of a fixed layout: amplitudes, phases or both."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.beam import Beam
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.estimate import Estimator, Groups
from ccaa_opt.errors import InputError, check_choice
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.checks import Reading
from ccaa_opt.problems.limits import LimitKeys
from ccaa_opt.problems.variables import amplitude_run, box, decode_amplitudes


class FeedProblem(ArrayProblem):
    """A fixed layout, fed element by element or ring by ring."""

    def __init__(
        self,
        array: Array,
        beam: Beam | None = None,
        *,
        group: str = "element",
        **limits: Unpack[LimitKeys],
    ) -> None:
        self._set_up(array, beam, {"group": group}, limits)

    def _set_up(
        self, array: Array, beam: Beam | None, own: dict[str, Any], keys: LimitKeys
    ) -> None:
        check_choice("group", own["group"], ("element", "ring"))
        super().__init__(array, beam, own, keys)
        self.group: str = own["group"]
        self.groups = ring_groups(array) if self.group == "ring" else element_groups(array)

    @abstractmethod
    def drives(self, x: Floats) -> Floats | Complexes:
        """Return the groups' feeds (designs, groups), before layer weights and `phase_bits`."""

    @abstractmethod
    def encode_drive(self, drive: Floats | Complexes) -> Floats:
        """Return the vector (variables,) that comes nearest to the groups' feeds (groups,)."""

    @property
    def start(self) -> Floats:
        return self.encode_drive(np.ones(self.groups.count))

    def feeds(self, x: Floats) -> Floats | Complexes:
        feeds = self.drives(x)[:, self.groups.labels] * self.groups.gains
        return self.limits.round_phases(feeds, self._steering) if self.rounds_phases else feeds

    def design(self, x: ArrayLike) -> Design:
        return Design(self.array, self.feeds(self.as_batch(x))[0] * self._steering)

    def encode(self, design: Design) -> Floats:
        check_same_count(design, self.array)
        drive = self.groups.mean(design.weights / design.array.steering(self.beam.direction))
        return self.encode_drive(drive / (np.abs(drive).max() or 1.0))

    def estimate(self, x: Floats) -> Reading:
        drives = self.feeds(x) if self.rounds_phases else self._unscaled_drives(x)
        return Reading(self._estimator.figures(drives), lambda: self.feeds(x), len(self.array))

    def _unscaled_drives(self, x: Floats) -> Floats | Complexes:
        """The drives on any scale, which is all that the pattern depends on."""
        return self.drives(x)

    @cached_property
    def _steering(self) -> Complexes:
        return self.array.steering(self.beam.direction)

    @cached_property
    def _estimator(self) -> Estimator:
        return self._make_estimator(self.array, None if self.rounds_phases else self.groups)


class AmplitudeProblem(FeedProblem):
    """Choose an amplitude from 0 to 1 for each element, or with `group="ring"` for each ring."""

    kind = "amplitude"

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        return box(amplitude_run(self.groups.count, self.limits))

    def drives(self, x: Floats) -> Floats:
        return decode_amplitudes(x, self.limits)

    def encode_drive(self, drive: Floats | Complexes) -> Floats:
        return np.clip(np.abs(drive), *self.bounds)

    def _unscaled_drives(self, x: Floats) -> Floats:
        return x if self.limits.amplitude_bits is None else self.drives(x)


class PhaseProblem(FeedProblem):
    """Choose a phase for each element or ring: degrees, added to the steering phase."""

    kind = "phase"
    varies_phase = needs_start = True

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        return box((self.groups.count, -180, 180))

    def drives(self, x: Floats) -> Complexes:
        return np.asarray(np.exp(1j * np.radians(x)))

    def encode_drive(self, drive: Floats | Complexes) -> Floats:
        return np.asarray(np.degrees(np.angle(drive)))


class ComplexProblem(FeedProblem):
    """Choose amplitudes and phases: all the amplitudes, then all the phases, in degrees."""

    kind = "complex"
    varies_phase = needs_start = True

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        return box(amplitude_run(self.groups.count, self.limits), (self.groups.count, -180, 180))

    def drives(self, x: Floats) -> Complexes:
        count = x.shape[1] // 2
        return np.asarray(
            decode_amplitudes(x[:, :count], self.limits) * np.exp(1j * np.radians(x[:, count:]))
        )

    def encode_drive(self, drive: Floats | Complexes) -> Floats:
        amplitude = np.clip(np.abs(drive), self.bounds[0][0], 1.0)
        return np.concatenate([amplitude, np.degrees(np.angle(drive))])


def element_groups(array: Array) -> Groups:
    """Return each element as a group of its own."""
    return Groups(np.arange(len(array)), array.gains)


def ring_groups(array: Array) -> Groups:
    """Return the rings as groups, from the inside out. A stack's layers share them."""
    if array.ring_plan is not None:
        return Groups(np.tile(array.ring_plan.labels, len(array.layer_weights)), array.gains)
    shape = array.shape
    radius = np.linalg.norm((array.positions - shape.centre) @ shape.axes[:2].T, axis=1)
    order = np.argsort(radius)
    labels = np.empty(len(array), dtype=np.int64)
    labels[order] = np.cumsum(np.diff(radius[order], prepend=radius.min()) > 5e-3 * radius.max())
    spread = max(np.ptp(radius[labels == k]) for k in range(labels.max() + 1))
    if shape.straight or labels.max() >= len(array) / 3 or spread > 0.02 * radius.max():
        raise InputError(
            "group = 'ring' needs elements on concentric rings, and this layout has none. "
            "Use group = 'element'."
        )
    return Groups(labels, array.gains)


def check_same_count(design: Design, array: Array) -> None:
    """Refuse to start from a design of another size."""
    if len(design.array) != len(array):
        raise InputError(
            f"The start has {len(design.array)} elements, but this array has {len(array)}."
        )
