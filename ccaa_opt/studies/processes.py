"""Local worker processes, from joblib's loky: they need no `__main__` guard and no server."""

import os
import signal
import threading
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

from joblib.externals import loky

from ccaa_opt.errors import SolverError

_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_TRIES = 2
"""A worker can be killed from outside, so a task is blamed only when a second one dies of it."""


def cores() -> int:
    """Return the cores that this process may use, within its affinity and its container's quota."""
    return int(loky.cpu_count())


def in_processes(
    function: Callable[[Any], Any], tasks: Sequence[Any], count: int
) -> Generator[tuple[int, Any], None, None]:
    """Yield each task's index with its value, or with the exception that lost it."""
    lifeline, held = Pipe(duplex=False)

    def start() -> Any:
        # A pool for each worker, because a worker that dies breaks every task in its pool.
        return loky.ProcessPoolExecutor(
            1, initializer=_prepare, initargs=(lifeline,), env=_ONE_THREAD
        )

    pools = [start() for _ in range(count)]
    idle, waiting = list(range(count)), deque(range(len(tasks)))
    running: dict[Future[Any], tuple[int, int]] = {}
    deaths: Counter[int] = Counter()

    def hand_out() -> None:
        while idle and waiting:
            try:
                future = pools[idle[-1]].submit(function, tasks[waiting[0]])
            except BrokenExecutor:
                pools[idle[-1]].shutdown()
                pools[idle[-1]] = start()
            else:
                running[future] = idle.pop(), waiting.popleft()

    try:
        hand_out()
        while running:
            future = next(iter(wait(running, return_when=FIRST_COMPLETED).done))
            slot, index = running.pop(future)
            idle.append(slot)
            error = future.exception()
            if isinstance(error, loky.process_executor.TerminatedWorkerError):
                deaths[index] += 1
                error = SolverError("Its worker process died twice: a crash, or too little memory.")
            again = 0 < deaths[index] < _TRIES and isinstance(error, SolverError)
            if again:
                waiting.appendleft(index)
            hand_out()
            if not again:
                yield index, future.result() if error is None else error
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
