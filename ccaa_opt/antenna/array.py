"""Layouts of elements."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ccaa_opt.antenna.elements import Element, Isotropic
from ccaa_opt.antenna.geometry import Shape, shape_of
from ccaa_opt.antenna.units import Scale, numbers, one_each
from ccaa_opt.errors import InputError, check_count
from ccaa_opt.ndarrays import Complexes, Floats, Ints

MAX_ELEMENTS = 100_000
MAX_APERTURE = 600.0
MAX_LINE_APERTURE = 10_000.0
MIN_DISTANCE = 1e-6


class Common(TypedDict, total=False):
    """The keywords that every kind of array takes."""

    element: Element
    units: str
    frequency_hz: float | None
    wave_speed: float


@dataclass(frozen=True, eq=False)
class Rings:
    """The rings of one layer, in wavelengths."""

    radii: Floats
    counts: Ints
    first_angle_deg: Floats
    centre: bool

    @property
    def labels(self) -> Ints:
        """The ring of each element, from 0. The centre element is a ring of its own."""
        counts = np.r_[1, self.counts] if self.centre else self.counts
        return np.repeat(np.arange(len(counts)), counts)

    @property
    def positions(self) -> Floats:
        """The centre, then each ring anticlockwise from its first angle, (elements, 3)."""
        points = [np.zeros(int(self.centre), dtype=complex)]
        for radius, count, first in zip(self.radii, self.counts, self.first_angle_deg, strict=True):
            points.append(radius * np.exp(2j * np.pi * (first / 360 + np.arange(count) / count)))
        xy = np.concatenate(points)
        positions = np.column_stack([xy.real, xy.imag, np.zeros(len(xy))])
        return np.where(np.abs(positions) < 1e-13, 0.0, positions)


@dataclass(frozen=True, eq=False)
class Array:
    """Elements that share one pattern. Make one with `rings`, `linear`, `grid` or `points`."""

    positions: Floats
    """(elements, 3), in wavelengths."""
    element: Element = field(default_factory=Isotropic)
    scale: Scale = field(default_factory=Scale)
    names: tuple[str, ...] | None = None
    ring_plan: Rings | None = None
    layer_weights: tuple[float, ...] = (1.0,)
    """A fixed gain for each layer, which multiplies whatever feed a problem chooses."""
    source: Mapping[str, Any] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        positions = numbers("positions", self.positions, ndim=2)
        if positions.shape[1:] != (3,):
            raise InputError(f"positions must have shape (elements, 3), not {positions.shape}.")
        positions.flags.writeable = False
        object.__setattr__(self, "positions", positions)
        if not isinstance(self.element, Element):
            raise InputError(f"element must be an element such as Dipole(), not {self.element!r}.")
        if self.names is not None and len(self.names) != len(self):
            raise InputError(f"There are {len(self.names)} names for {len(self)} elements.")
        check_size(len(self))
        _check_aperture(float(np.abs(positions).max()), 1e9, "A distance from the origin")
        long = self.shape.straight and isinstance(self.element, Isotropic)
        limit = MAX_LINE_APERTURE if long else MAX_APERTURE
        _check_aperture(2 * self.shape.radius, limit, "An aperture")
        self._check_distances()

    @classmethod
    def rings(
        cls,
        counts: ArrayLike | None = None,
        radii: ArrayLike | None = None,
        spacing: ArrayLike | None = None,
        *,
        centre: bool = False,
        first_angle_deg: ArrayLike = 0.0,
        layers: int = 1,
        layer_spacing: float | None = None,
        layer_weights: ArrayLike | None = None,
        **common: Unpack[Common],
    ) -> "Array":
        """Concentric rings in the xy plane, from two of `counts`, `radii` and arc `spacing`.

        Counts from radii round down. `layers` copies are stacked along z, centred on the origin.
        """
        element, scale = _split(common)
        ring_radii, ring_counts = _ring_sizes(counts, radii, spacing, scale)
        first = numbers("first_angle_deg", first_angle_deg)
        first = one_each("first_angle_deg", first, len(ring_radii), "ring")
        plan = Rings(ring_radii, ring_counts, first, bool(centre))
        layers = check_count("layers", layers)
        check_size(layers * (int(ring_counts.sum()) + plan.centre))
        if layers > 1 and layer_spacing is None:
            raise InputError(f"layers = {layers} needs layer_spacing.")
        step = 0.0 if layer_spacing is None else scale.lengths("layer_spacing", layer_spacing)[0]
        gains = Scale().lengths("layer_weights", 1.0 if layer_weights is None else layer_weights)
        gains = one_each("layer_weights", gains, layers, "layer")
        layer = plan.positions
        positions = np.tile(layer, (layers, 1))
        positions[:, 2] = np.repeat(_centred(layers, step), len(layer))
        source = _source("rings", counts=counts, radii=radii, spacing=spacing, centre=plan.centre)
        source |= _source("rings", first_angle_deg=first_angle_deg)
        if layers > 1:
            source |= _source(
                "rings", layers=layers, layer_spacing=layer_spacing, layer_weights=layer_weights
            )
        weights = tuple((gains / gains.max()).tolist())
        return cls(positions, element, scale, None, plan, weights, source)

    @classmethod
    def linear(
        cls,
        count: int | None = None,
        spacing: float | None = None,
        *,
        positions: ArrayLike | None = None,
        **common: Unpack[Common],
    ) -> "Array":
        """A line along x: `count` elements `spacing` apart about the origin, or at `positions`."""
        element, scale = _split(common)
        if positions is not None and count is None and spacing is None:
            x = numbers("positions", positions) * scale.wavelengths
        elif positions is None and count is not None and spacing is not None:
            check_size(check_count("count", count))
            x = _centred(int(count), scale.lengths("spacing", spacing)[0])
        else:
            raise InputError("A linear array needs either count and spacing, or positions.")
        source = _source("linear", count=count, spacing=spacing, positions=positions)
        return cls(np.outer(x, [1.0, 0.0, 0.0]) + 0.0, element, scale, source=source)

    @classmethod
    def grid(cls, shape: ArrayLike, spacing: ArrayLike, **common: Unpack[Common]) -> "Array":
        """A grid of `shape` (along x, along y) about the origin, numbered along x first."""
        element, scale = _split(common)
        sides = [check_count("shape", n) for n in numbers("shape", shape)]
        if len(sides) != 2:
            raise InputError(f"shape must be two counts, along x and along y, not {shape!r}.")
        check_size(sides[0] * sides[1])
        steps = one_each("spacing", scale.lengths("spacing", spacing), 2, "side")
        x, y = np.meshgrid(_centred(sides[0], steps[0]), _centred(sides[1], steps[1]))
        positions = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
        return cls(positions, element, scale, source=_source("grid", shape=shape, spacing=spacing))

    @classmethod
    def points(
        cls, positions: ArrayLike, *, names: Sequence[str] | None = None, **common: Unpack[Common]
    ) -> "Array":
        """Elements at any `positions`: rows of x, y and optionally z."""
        element, scale = _split(common)
        given = numbers("positions", positions, ndim=2)
        if given.ndim != 2 or given.shape[1] not in (2, 3):
            raise InputError(f"positions must be rows of x, y and optional z, not {given.shape}.")
        full = np.pad(given, ((0, 0), (0, 3 - given.shape[1]))) * scale.wavelengths
        labels = None if names is None else tuple(map(str, names))
        return cls(full, element, scale, labels, source=_source("points", positions=given))

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"<Array of {len(self)} elements, {2 * self.shape.radius:.3g} wavelengths across>"

    def _repr_png_(self) -> bytes:
        from ccaa_opt.report.notebook import array_png

        return array_png(self)

    @property
    def frequency_hz(self) -> float | None:
        """The design frequency, if one was given."""
        return self.scale.frequency_hz

    @property
    def wave_speed(self) -> float:
        """In metres a second."""
        return self.scale.wave_speed

    @cached_property
    def shape(self) -> Shape:
        """The extent of the layout, and whether it is straight or flat."""
        return shape_of(self.positions)

    @cached_property
    def is_plain_line(self) -> bool:
        """Whether the pattern is one half-plane, turned about a line of elements.

        That is so for isotropic elements, and for dipoles that lie along the line.
        """
        if len(self) == 1:
            return isinstance(self.element, Isotropic)
        return self.shape.straight and self.element.is_round_about(self.shape.axes[0])

    @property
    def reach(self) -> float:
        """The radius in wavelengths that sets how finely the pattern must be sampled."""
        return self.shape.radius + self.element.radius

    @property
    def gains(self) -> Floats:
        """The layer weight of each element, (elements,)."""
        return np.repeat(self.layer_weights, len(self) // len(self.layer_weights))

    def steering(self, u: Floats) -> Complexes:
        """Return the factors (elements,) that turn the beam toward unit vector `u`."""
        return np.asarray(np.exp(-2j * np.pi * (self.positions @ u)))

    def moved(self, positions: Floats) -> "Array":
        """Return these elements at other `positions` (elements, 3), in wavelengths."""
        return dataclasses.replace(self, positions=positions, ring_plan=None, source=None)

    def to_spec(self) -> dict[str, Any]:
        """Return an `[array]` table that gives this layout without any file."""
        positions = self.positions / self.scale.wavelengths
        spec = dict(self.source or _source("points", positions=positions))
        if self.names is not None:
            spec["names"] = list(self.names)
        default = vars(Scale())
        return spec | {
            key: given for key, given in vars(self.scale).items() if given != default[key]
        }

    def _check_distances(self) -> None:
        from scipy.spatial import KDTree

        # Exact repeats go first: a heap of them would make the tree's search quadratic.
        order = np.lexsort(self.positions.T)
        gaps, near = np.abs(np.diff(self.positions[order], axis=0)).sum(axis=1), order[1:]
        if gaps.all():
            found = KDTree(self.positions).query(self.positions[order], k=[2])
            gaps, near = found[0][:, 0], found[1][:, 0]
        if gaps.min() < MIN_DISTANCE:
            i = int(gaps.argmin())
            pair = sorted((int(order[i]), int(near[i])))
            a, b = (repr(self.names[k]) if self.names else k + 1 for k in pair)
            raise InputError(
                f"Elements {a} and {b} coincide: they are {gaps[i]:.3g} wavelengths apart, and "
                f"such closeness is over the limit of {MIN_DISTANCE:g}. Check the spacing and "
                "the units, or remove one."
            )


def check_size(elements: float) -> None:
    """Refuse an array of more than `MAX_ELEMENTS`, before it is built."""
    if elements > MAX_ELEMENTS:
        raise InputError(
            f"An array of {np.rint(elements):,.12g} elements is over the limit of "
            f"{MAX_ELEMENTS:,}. Check the counts, the spacing and the units."
        )


def _check_aperture(size: float, limit: float, what: str) -> None:
    if size > limit:
        raise InputError(
            f"{what} of {size:,.6g} wavelengths is over the limit of {limit:,.0f}. "
            "Check the lengths, the units and frequency_hz."
        )


def _split(common: Common) -> tuple[Element, Scale]:
    keywords: dict[str, Any] = dict(common)
    return keywords.pop("element", Isotropic()), Scale(**keywords)


def _source(kind: str, **given: Any) -> dict[str, Any]:
    return {"kind": kind} | {k: np.asarray(v).tolist() for k, v in given.items() if v is not None}


def _centred(count: int, step: float) -> Floats:
    return (np.arange(count) - (count - 1) / 2) * step


def _ring_sizes(
    counts: ArrayLike | None, radii: ArrayLike | None, spacing: ArrayLike | None, scale: Scale
) -> tuple[Floats, Ints]:
    if sum(given is not None for given in (counts, radii, spacing)) != 2:
        raise InputError("Rings need exactly two of counts, radii and spacing.")
    if counts is not None:
        n = np.array([float(check_count("counts", each)) for each in numbers("counts", counts)])
    if radii is not None:
        r = scale.lengths("radii", radii)
        _check_aperture(2 * float(r.max()), MAX_APERTURE, "An aperture")
    if spacing is None:
        n = one_each("counts", n, len(r), "ring")
    else:
        rings = len(n if radii is None else r)
        arcs = one_each("spacing", scale.lengths("spacing", spacing), rings, "ring")
        if radii is None:
            r = n * arcs / (2 * np.pi)
        else:
            n = np.floor(2 * np.pi * r / np.maximum(arcs, 1e-200) + 1e-9)
    check_size(float(n.sum()))
    if n.min() < 1:
        raise InputError(
            f"Ring {n.argmin() + 1} is shorter than its spacing, so it holds no element. "
            "Lower the spacing, or use centre = true for an element in the middle."
        )
    if (np.diff(r) < 0).any():
        shown = ", ".join(f"{each / scale.wavelengths:.4g}" for each in r)
        raise InputError(f"List the rings from the inside out: their radii are {shown}.")
    return r, n.astype(np.int64)
