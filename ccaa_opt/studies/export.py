"""Export a design or a whole comparison for another program."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ccaa_opt.errors import InputError
from ccaa_opt.io import export as designs
from ccaa_opt.io.formats import formats
from ccaa_opt.io.results import RESULT_FILE, STUDY_FILE, read_json
from ccaa_opt.solvers.result import Result
from ccaa_opt.studies.codebook import CODEBOOK_FILE, Codebook, load_codebook
from ccaa_opt.studies.codebook.export import export_codebook

if TYPE_CHECKING:
    from ccaa_opt.studies.compare import Comparison

_IOH = "ioh"


def export(
    result: "Result | Codebook | Comparison | str | PathLike[str]",
    format: str,
    out: str | PathLike[str],
    frequency_hz: float | None = None,
    *,
    feed: str = "sum",
    fft_size: int | None = None,
) -> None:
    """Write the design of a result, or the runs of a comparison, in another program's format.

    Parameters
    ----------
    result : Result, Codebook, Comparison or path
        A path is that of a saved one.
    format : str
        For a design: "csv", "codes", "hfss", "cst", "feko", "nec", "acoular" or "oskar". For a
        comparison: "ioh", the format of IOHprofiler.
        For filters: "fir", the taps, in a .csv, .npy, .wav or .h file; or "bins", the weights for
        each bin of an FFT, in a .csv or .npy file.
        For a beam table: "codes", "csv", or the complex weights as "npz" or "mat"; and for a bank
        of filters, "fir".
    out : path
        The file to write, or for "ioh" the folder.
    frequency_hz : float, optional
        Lengths are those at this frequency. The default is the array's own.
    fft_size : int, optional
        For "bins": the length of the FFT. By default 512, or more for long filters.
    feed : {"sum", "difference", "azimuth", "elevation"}
        Which weights of a dual-mode design to write. A CSV file holds both.
    """
    if isinstance(result, str | PathLike) and _is_codebook(Path(result)):
        result = load_codebook(result)
    if isinstance(result, Codebook):
        export_codebook(result, format, Path(out))
        return
    if format.lower() != _IOH or _is_for_a_plugin(result):
        designs.export(result, format, out, frequency_hz, feed=feed, fft_size=fft_size)  # type: ignore[arg-type]
        return
    from ccaa_opt.studies.compare import Comparison, load_comparison
    from ccaa_opt.studies.compare.ioh import write_ioh

    if isinstance(result, str | PathLike) and _is_comparison(Path(result)):
        result = load_comparison(result)
    if not isinstance(result, Comparison):
        raise InputError(
            f"The format ioh holds a comparison, but {result} is not one. Name the folder that "
            "`compare --out` wrote."
        )
    write_ioh(result, Path(out))


def _is_for_a_plugin(result: object) -> bool:
    """Whether `result` is a design and a plugin has its own format "ioh", which then wins."""
    saved_design = isinstance(result, str | PathLike) and not _is_comparison(Path(result))
    offered = any(each.name.lower() == _IOH for each in formats("export"))
    return offered and (saved_design or isinstance(result, Result))


def _is_codebook(path: Path) -> bool:
    if path.is_dir():
        return (path / CODEBOOK_FILE).is_file() and not (path / RESULT_FILE).is_file()
    return path.name == CODEBOOK_FILE


def _is_comparison(path: Path) -> bool:
    if path.is_dir():
        return (path / STUDY_FILE).is_file()
    saved = read_json(path)
    return isinstance(saved, Mapping) and saved.get("kind") == "comparison"
