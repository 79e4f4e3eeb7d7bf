"""Tasks on a Dask cluster. Everything travels over its connection, so no disk is shared."""

import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

from ccaa_opt.errors import InputError, SolverError

_CONNECT_SECONDS = 4


def on_cluster(
    function: Callable[[bytes], Any], tasks: Sequence[bytes], scheduler: Any
) -> Generator[tuple[int, Any], None, None]:
    """Yield each task's index with its value, or with the exception that lost it."""
    if not tasks:
        return
    with _connected(scheduler) as client:
        from distributed import KilledWorker, as_completed

        if not client.nthreads():
            warnings.warn(
                "The Dask scheduler has no workers yet, so the runs wait. Start some with "
                f"`dask worker {client.scheduler.address} --nworkers N --nthreads 1`.",
                stacklevel=2,
            )
        futures = client.map(function, tasks, key=f"ccaa-opt-{uuid4().hex}", pure=False)
        places = {future.key: index for index, future in enumerate(futures)}
        try:
            for future in as_completed(futures, loop=client.loop):
                try:
                    end = future.result()
                except KilledWorker:
                    end = SolverError("Each Dask worker that took it died.")
                except (CancelledError, OSError) as error:
                    raise InputError(
                        "The Dask scheduler went away, or cancelled the runs. Start it again, and "
                        "repeat the command."
                    ) from error
                except Exception as error:
                    end = error
                future.release()
                yield places[future.key], end
        finally:
            with suppress(Exception):
                if client.status == "running":
                    client.cancel(futures)


@contextmanager
def _connected(scheduler: Any) -> Iterator[Any]:
    """Yield a client. One that the caller gave stays open."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            'A scheduler needs Dask. Install it with: pip install "dask[distributed]"'
        ) from error
    library: Any = distributed
    if isinstance(scheduler, library.Client):
        if scheduler.status != "running":
            raise InputError(f"The Dask client is {scheduler.status}. Give one that is running.")
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(
            "scheduler must be an address such as 'tcp://127.0.0.1:8786', or a "
            f"distributed.Client, not {scheduler!r}."
        )
    try:
        client = library.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Start one with `dask "
            "scheduler` and give the address that it prints, or leave the scheduler out to use "
            "the local cores."
        ) from error
    try:
        yield client
    finally:
        client.close()
