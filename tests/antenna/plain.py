"""A slow, plain measurement of a pattern, written from the conventions alone.

It shares no code with the package: it sums every element toward every direction, walks the
samples, and looks again more finely wherever it has found something.
"""

from dataclasses import dataclass

import numpy as np

X, Y, Z = np.eye(3)


def toward(theta_deg, phi_deg):
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)


def isotropic(u):
    return np.ones(u.shape[:-1])


def dipole(axis, length=0.5):
    def field(u):
        c = u @ axis
        sine = np.sqrt(np.maximum(1 - c * c, 1e-12))
        return (np.cos(np.pi * length * c) - np.cos(np.pi * length)) / sine

    return field


def cosine(exponent):
    return lambda u: np.where(u[..., 2] > -1e-12, np.abs(u[..., 2]) ** exponent, 0.0)


def power_of(positions, weights, element=isotropic):
    """Return the power pattern, as a function of unit vectors."""
    return lambda u: np.abs(element(u) * (np.exp(2j * np.pi * u @ positions.T) @ weights)) ** 2


def strongest_on_each_cone(power, axis, side):
    """Return the highest power on each direction's cone about `axis`: on a `side`, or all round."""
    first = np.cross(axis, [0.6, 0.48, 0.64] if side is None else side)
    first /= np.linalg.norm(first)
    turns = np.radians(np.arange(0, 360 if side is None else 180.1, 1.5))[:, None]
    around = np.cos(turns) * first + np.sin(turns) * np.cross(first, axis)

    def strongest(u):
        along = (u @ axis)[..., None, None]
        return power(along * axis + np.sqrt(np.maximum(1 - along**2, 0)) * around).max(axis=-1)

    return strongest


def decibels(ratio):
    return 10 * np.log10(ratio) if ratio > 1e-15 else None


def directivity_dbi(power, look, cells=300):
    theta = (np.arange(cells) + 0.5) * 180 / cells
    sphere = power(toward(theta[:, None], np.arange(120) * 3.0)).mean(axis=1)
    return decibels(power(look) / np.average(sphere, weights=np.sin(np.radians(theta))))


@dataclass
class Figures:
    side: float
    peak: float
    fnbw_deg: float
    hpbw_deg: float
    """A width that the pattern lacks is infinite."""
    toward: np.ndarray
    """The direction of the highest peak."""

    @property
    def sll_db(self):
        return decibels(self.side / self.peak)


def _zoom(f, low, high, rounds=3):
    """The place and the value of the largest `f` from `low` to `high`."""
    for _ in range(rounds):
        a = np.linspace(low, high, 21)
        values = f(a)
        k = values.argmax()
        low, high = a[max(k - 1, 0)], a[min(k + 1, 20)]
    return a[k], values[k]


def cut(power, circle, normal=None, mainlobe_deg=None, step=0.05):
    """Measure along `circle`, a function of degrees from the look direction.

    Sidelobes count only on the side of `normal`.
    """

    def level(a):
        return power(circle(np.asarray(a)))

    def judged(a):
        return level(a) * (1 if normal is None else circle(a) @ normal > -1e-9)

    def mirrored(a, way):
        """Whether a dip lies past the horizon, or on a level stretch of 3 degrees before it."""
        ahead = a + way * np.linspace(0, 3, 301)
        inside = np.cumprod(circle(ahead) @ normal > -1e-9) > 0 if normal is not None else [True]
        return not inside[-1] and (abs(level(ahead[inside]) - level(a)) <= 0.02 * level(a)).all()

    n = round(360 / step)
    p = level(np.arange(n) * step)
    tops = []
    for way in (1, -1) if p[1] > p[-1] else (-1, 1):
        top = 0
        while p[(top + way) % n] > p[top % n] * (1 + 1e-10):
            top += way
        tops += [top] * bool(top)
    top = min(tops or [0], key=lambda top: judged(np.array(top * step)) == 0)

    def walk(start, way):
        """The samples of a whole turn from `start`, and their power."""
        k = start + way * np.arange(n + 2)
        return k, p[k % n]

    def height(top):
        return _zoom(level, (top - 1) * step, (top + 1) * step)[1]

    def minimum(start, way):
        k, q = walk(start, way)
        rising = np.diff(q) > 1e-10 * q[1:] + 1e-22 * peak
        # Where the element is dark, the minimum is a plateau.
        return k[q[: rising.argmax() + 1].argmin()] if rising.any() else k[n]

    peak = height(top)
    dips = {way: minimum(top, way) for way in (-1, 1)}
    # A dip above half power does not end the lobe. The shallower of two is crossed first.
    while (shallow := [way for way in dips if p[dips[way] % n] > peak / 2]) and (
        dips[1] - dips[-1] < n
    ):
        way = max(shallow, key=lambda way: p[dips[way] % n])
        k, q = walk(dips[way], way)
        other = k[np.argmax(np.diff(q) < -1e-10 * q[1:])]
        if judged(np.array((other - way) * step)) > 0 and height(other) > 1.0001 * peak:
            top, peak = other, height(other)
        dips[way] = minimum(other, way)
    edges, halves, ends = [], [], []
    for way in (-1, 1):
        edge = way * np.inf
        if not shallow:
            edge = _zoom(lambda a: -level(a), (dips[way] - way) * step, (dips[way] + way) * step)[0]
        edges.append(edge)
        ends.append(edge + way * (3.1 if np.isfinite(edge) and mirrored(edge, way) else step))
        samples, q = walk(top, way)
        k = np.argmax(q < peak / 2)
        fine = samples[k - 1] * step + way * step * np.arange(102) / 100
        halves.append(fine[np.argmax(level(fine) < peak / 2)] if k else way * np.inf)
    left, right = ends
    if mainlobe_deg is not None:
        left, right = -mainlobe_deg / 2, mainlobe_deg / 2
    side = 0.0
    if right - left < 360 - step:
        a = np.linspace(right, left + 360, n // 2)
        values = judged(a)
        k = values.argmax()
        side = _zoom(judged, a[max(k - 1, 0)], a[min(k + 1, len(a) - 1)], 4)[1]
    return Figures(
        side, peak, edges[1] - edges[0], halves[1] - halves[0], circle(np.array(top * step))
    )


def azimuth(theta_deg, phi_deg):
    return lambda a: toward(theta_deg, phi_deg + a)


def elevation(theta_deg, phi_deg):
    return lambda a: toward(theta_deg + a, phi_deg)


def great_circle(through, bearing_deg):
    first = np.cross(through, [0.6, 0.48, 0.64])
    first /= np.linalg.norm(first)
    turn = np.radians(bearing_deg)
    aside = np.cos(turn) * first + np.sin(turn) * np.cross(through, first)
    return lambda a: (
        np.cos(np.radians(a))[..., None] * through + np.sin(np.radians(a))[..., None] * aside
    )


def climb(power, u):
    """The peak of the lobe that holds `u`."""
    for step in (0.1, 0.01, 0.001, 0.0001):
        while True:
            near = np.array([great_circle(u, b)(step) for b in range(0, 360, 30)])
            if power(near).max() <= power(u) * (1 + 1e-12):
                break
            u = near[power(near).argmax()]
    return u


def sky(power, look, normal=None, mainlobe_deg=None, step=0.2, turn=2.0):
    """The worst of each figure over the great circles through the peak."""
    peak = climb(power, look)
    while True:  # A rippled lobe may have a higher peak than the nearest.
        cuts = [cut(power, great_circle(peak, b), normal, None, 0.5) for b in range(0, 180, 6)]
        highest = max(cuts, key=lambda each: each.peak)
        if highest.peak <= 1.001 * power(peak):
            break
        peak = climb(power, highest.toward)

    def worst(name, through, fixed=None):
        def figure(bearings):
            for b in bearings:
                if (b, fixed) not in seen:
                    seen[b, fixed] = cut(power, great_circle(through, b), normal, fixed, step)
            return np.array([getattr(seen[b, fixed], name) for b in bearings])

        bearings = np.arange(0, 180, turn)
        best = bearings[figure(bearings).argmax()]
        return _zoom(figure, best - turn, best + turn, 1)[1]

    seen = {}
    side = worst("side", peak if mainlobe_deg is None else look, mainlobe_deg)
    return Figures(side, power(peak), worst("fnbw_deg", peak), worst("hpbw_deg", peak), peak)
