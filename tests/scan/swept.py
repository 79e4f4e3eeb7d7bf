"""The worst case by brute force: plain numpy sums, one condition after another."""

import numpy as np


def toward(theta_deg, phi_deg):
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)


def field(array, taper, look, ratio, u, steering="delay", bits=None):
    """The modulus toward `u`, with the beam steered to `look` at `ratio` times the frequency."""
    r = array.positions
    feed = taper * np.exp(-2j * np.pi * r @ look)
    if bits:
        step = 2 * np.pi / 2**bits
        feed = np.abs(feed) * np.exp(1j * step * np.rint(np.angle(feed) / step + 1e-9))
    if steering == "delay":
        feed = feed * np.exp(-2j * np.pi * (ratio - 1) * r @ look)
    return np.abs(np.exp(2j * np.pi * ratio * u @ r.T) @ feed) * np.sqrt(array.element.gain(u))


def climbed(level, start):
    step = 1 if level[min(start + 1, len(level) - 1)] > level[start] else -1
    while 0 <= start + step < len(level) and level[start + step] > level[start]:
        start += step
    return start


def beyond_minimum(level):
    """The highest value after the first minimum below half power, from the peak on."""
    rises = np.flatnonzero((np.diff(level) > 1e-9 * level[0]) & (level[:-1] <= level[0] / 2**0.5))
    return level[rises[0] :].max() if len(rises) else 0.0


def cut_sll_db(level, start):
    top = low = high = climbed(level, start)
    while True:  # Across dips above half power, to the lobe's highest peak.
        before, after = level[max(low - 1, 0)] * (low > 0), level[high + 1 : high + 2].sum()
        if max(before, after) <= level[top] / 2**0.5:
            break
        low, high = (low - 1, high) if before > after else (low, high + 1)
        top = max(top, low, high, key=level.__getitem__)
    side = max(beyond_minimum(level[top:]), beyond_minimum(level[top::-1]))
    return 20 * np.log10(side / level[top] + 1e-30)


def elevation_sll_db(array, taper, theta_deg, ratio, steering="delay", bits=None):
    """In the xz plane, for an array in the xy plane."""
    theta = np.linspace(-90, 90, 1801)
    look = toward(theta_deg, 0)
    level = field(array, taper, look, ratio, toward(theta, 0), steering, bits)
    sine = look[0] / (ratio if steering == "phase" else 1)
    return cut_sll_db(level, int(np.abs(np.sin(np.radians(theta)) - sine).argmin()))


def azimuth_sll_db(array, taper, phi_deg, ratio, steering="delay"):
    u = toward(90, phi_deg + np.linspace(-180, 180, 1801))
    return cut_sll_db(field(array, taper, toward(90, phi_deg), ratio, u, steering), 900)


def sky_sll_db(array, taper, look, ratio, half_space=True):
    """On great circles from the peak, with true time delay."""

    def frame(u):
        aside = np.cross(u, [0.3, 0.9, 0.1])
        aside /= np.linalg.norm(aside)
        return np.array([aside, np.cross(u, aside)])

    peak = look
    for size in 0.1 * 0.25 ** np.arange(5):
        near = peak + size * np.mgrid[-1:1:9j, -1:1:9j].reshape(2, -1).T @ frame(peak)
        near /= np.linalg.norm(near, axis=1, keepdims=True)
        peak = near[field(array, taper, look, ratio, near).argmax()]
    turns = np.linspace(0, 2 * np.pi, 240, endpoint=False)
    aside = np.column_stack([np.cos(turns), np.sin(turns)]) @ frame(peak)
    ends = np.arctan2(peak[2], -aside[:, 2]) if half_space else np.full(len(turns), np.pi)
    angles = (ends[:, None] * np.linspace(0, 1, 160))[..., None]
    level = field(
        array, taper, look, ratio, np.cos(angles) * peak + np.sin(angles) * aside[:, None]
    )
    return 20 * np.log10(max(map(beyond_minimum, level)) / level[0, 0])
