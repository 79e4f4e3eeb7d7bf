"""Local worker processes, from joblib's loky: they need no `__main__` guard and no server."""

import os
import signal
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from joblib.externals import loky

from ccaa_opt.errors import SolverError

_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)


class _Job(NamedTuple):
    number: int
    task: bytes
    repeated: bool = False


def cores() -> int:
    """Return the cores that this process may use, within its affinity and its container's quota."""
    return int(loky.cpu_count())


def in_processes(
    function: Callable[[bytes], Any], tasks: Iterable[bytes], count: int
) -> Generator[tuple[int, Any], None, None]:
    """Yield each task's index with its value, or with the exception that lost it."""
    lifeline, held = Pipe(duplex=False)

    def start() -> Any:
        # A pool for each worker, because a worker that dies breaks every task in its pool.
        return loky.ProcessPoolExecutor(
            1, initializer=_prepare, initargs=(lifeline,), env=_ONE_THREAD
        )

    pools = [start() for _ in range(count)]
    waiting = (_Job(index, task) for index, task in enumerate(tasks))
    running: dict[Future[Any], tuple[int, _Job]] = {}

    def hand_out(slot: int, job: _Job | None) -> None:
        if job is None:
            return
        try:
            future = pools[slot].submit(function, job.task)
        except BrokenExecutor:
            pools[slot].shutdown()
            pools[slot] = start()
            future = pools[slot].submit(function, job.task)
        running[future] = slot, job

    try:
        for slot in range(count):
            hand_out(slot, next(waiting, None))
        while running:
            future = next(iter(wait(running, return_when=FIRST_COMPLETED).done))
            slot, job = running.pop(future)
            error = future.exception()
            if isinstance(error, loky.process_executor.TerminatedWorkerError):
                # A worker can be killed from outside, so only a second death is the task's fault.
                if not job.repeated:
                    hand_out(slot, job._replace(repeated=True))
                    continue
                error = SolverError("Its worker process died twice: a crash, or too little memory.")
            hand_out(slot, next(waiting, None))
            yield job.number, future.result() if error is None else error
    finally:
        held.close()
        for pool in pools:
            pool.shutdown(kill_workers=True)
        lifeline.close()


def _prepare(lifeline: Connection) -> None:
    """Leave Ctrl-C and standard output to the parent, and end when the parent does."""

    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(OSError):
        os.dup2(2, 1)
    threading.Thread(target=end_with_parent, daemon=True).start()
