"""Filters for firmware and audio programs: their taps, and their weights in the bins of an FFT."""

import io
import textwrap
from collections.abc import Callable

import numpy as np
from scipy.io import wavfile

from ccaa_opt.antenna.wideband import Filters
from ccaa_opt.errors import InputError, check_count
from ccaa_opt.io.exports.outgoing import Outgoing
from ccaa_opt.io.writing import csv_text

DEFAULT_FFT_SIZE = 512
_LARGEST_FFT = 2**16
_LARGEST_WAV_RATE = 2**32 - 1
"""A WAV file holds its bytes a second in 32 bits."""


def write_fir(outgoing: Outgoing) -> str | bytes:
    """Return the taps as a CSV table, a NumPy array, a WAV file or a C header, by the suffix."""
    filters = _filters(outgoing)
    writers: dict[str, Callable[[], str | bytes]] = {
        ".npy": lambda: _npy(filters.taps),
        ".wav": lambda: _wav(filters),
        ".h": lambda: _header(filters),
    }
    if outgoing.suffix in writers:
        return writers[outgoing.suffix]()
    header = ["element", *(f"tap_{k}" for k in range(filters.taps.shape[1]))]
    rows = zip(_names(outgoing), filters.taps.tolist(), strict=True)
    return csv_text(header, ([name, *taps] for name, taps in rows))


def write_bins(outgoing: Outgoing) -> str | bytes:
    """Return the weights by which each element's spectrum is multiplied, bin by bin."""
    filters = _filters(outgoing)
    taps = filters.taps.shape[1]
    size = outgoing.fft_size
    if size is None:
        size = max(DEFAULT_FFT_SIZE, 2 ** (2 * taps - 1).bit_length())
    weights = np.fft.rfft(filters.taps, check_count("fft_size", size, taps, _LARGEST_FFT))
    if outgoing.suffix == ".npy":
        return _npy(weights)
    rows = (
        [k, k * filters.sample_rate_hz / size, name, weight.real, weight.imag]
        for k, column in enumerate(weights.T.tolist())
        for name, weight in zip(_names(outgoing), column, strict=True)
    )
    return csv_text(["bin", "frequency_hz", "element", "real", "imag"], rows)


def _filters(outgoing: Outgoing) -> Filters:
    if outgoing.filters is None:
        raise InputError(
            "This format holds filters, and this result has one weight for each element. Solve a "
            'problem of kind = "filters", or export it as csv.'
        )
    return outgoing.filters


def _names(outgoing: Outgoing) -> list[str] | list[int]:
    array = outgoing.design.array
    return list(range(1, len(array) + 1)) if array.names is None else list(array.names)


def _npy(values: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, values)
    return buffer.getvalue()


def _wav(filters: Filters) -> bytes:
    """Return 32-bit floats with a channel for each element. They are not scaled, nor clipped."""
    rate, samples = filters.sample_rate_hz, np.ascontiguousarray(filters.taps.T, dtype=np.float32)
    if rate != round(rate) or rate * samples[0].nbytes > _LARGEST_WAV_RATE:
        raise InputError(
            f"A WAV file cannot hold {len(filters.taps)} channels at {rate:g} Hz: the rate must be "
            "a whole number, and the data under 4 GB a second. Write a .csv or a .npy file."
        )
    buffer = io.BytesIO()
    wavfile.write(buffer, round(rate), samples)
    return buffer.getvalue()


def _header(filters: Filters) -> str:
    integers, shift = filters.in_16_bits()
    rows = (
        textwrap.fill(
            f"{{{', '.join(map(str, row))}}},",
            100,
            initial_indent=" " * 4,
            subsequent_indent=" " * 5,
        )
        for row in integers.tolist()
    )
    lines = [
        "/* Filter-and-sum beamformer, written by ccaa-opt.",
        " * y[t] = (sum over n and k of beam_taps[n][k] * x[n][t - k]) / 2^BEAM_SHIFT",
        " * Add the products in 64 bits. Elements are in the order of the layout.",
        f" * The delay is {filters.delay_samples:g} samples. */",
        "#ifndef BEAM_TAPS_H",
        "#define BEAM_TAPS_H",
        "",
        "#include <stdint.h>",
        "",
        f"#define BEAM_SAMPLE_RATE_HZ {filters.sample_rate_hz:.15g}",
        f"#define BEAM_ELEMENTS {integers.shape[0]}",
        f"#define BEAM_TAPS {integers.shape[1]}",
        f"#define BEAM_SHIFT {shift}",
        "",
        "static const int16_t beam_taps[BEAM_ELEMENTS][BEAM_TAPS] = {",
        *rows,
        "};",
        "",
        "#endif",
    ]
    return "\n".join(lines) + "\n"
