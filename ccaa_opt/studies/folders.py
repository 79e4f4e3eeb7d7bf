"""What the saved forms of studies share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ccaa_opt.errors import InputError
from ccaa_opt.io.results import read_json

FORMAT = 1


@contextmanager
def reading(path: Path, kind: str) -> Iterator[Mapping[str, Any]]:
    """Yield the JSON of a saved study. Errors caused by a damaged file become `InputError`."""
    saved = read_json(path)
    if not isinstance(saved, Mapping) or saved.get("kind") != kind:
        raise InputError(
            f'{path} is not a saved {kind}: it lacks "kind": "{kind}". Check the path.'
        )
    try:
        if saved["format"] > FORMAT:
            raise InputError(
                f"{path} has format {saved['format']}, and this release reads up to {FORMAT}. "
                "Upgrade ccaa-opt."
            )
        yield saved
    except InputError as error:
        if str(path) in str(error):
            raise
        raise InputError(f"{path} is a damaged {kind}: {error}") from None
    except KeyError as error:
        raise InputError(
            f"{path} is not a whole {kind}: it lacks {error}. Restore the file, or run the study "
            "again."
        ) from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(f"{path} is a damaged {kind}: {error}") from None
