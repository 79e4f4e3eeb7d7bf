"""A child process that runs a Dask worker's jobs, so that a crash costs only its own run.

Dask blames a worker's death on every task that waited there, and without a nanny the worker stays
dead. Its workers are daemon processes, for which `multiprocessing` and loky refuse to start
children.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import cloudpickle

from ccaa_opt.errors import SolverError

_OF_THIS_THREAD = threading.local()


def in_child(function: Callable[[bytes], Any], task: bytes) -> bytes:
    """Return `function(task)`, pickled. The calling thread keeps its child for the next job."""
    # A child can be killed from outside, so only a second death is the task's fault.
    for _ in range(2):
        child = getattr(_OF_THIS_THREAD, "child", None) or _start()
        _OF_THIS_THREAD.child = child
        assert child.stdin is not None and child.stdout is not None
        try:
            pickle.dump((sys.path, cloudpickle.dumps(function), task), child.stdin)
            child.stdin.flush()
            return bytes(pickle.load(child.stdout))
        except (OSError, EOFError, pickle.UnpicklingError):
            _OF_THIS_THREAD.child = None
            with suppress(OSError), child:
                child.kill()
    raise SolverError(
        "Its worker process died twice: a crash, or too little memory. Try fewer workers."
    )


def _start() -> "subprocess.Popen[bytes]":
    code = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
    command = [sys.executable, "-c", code, *map(str, sys.path)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def serve() -> None:
    """Answer the jobs that come on standard input, and end at once when the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    asked, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: SimpleQueue[tuple[list[str], bytes, bytes]] = SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                jobs.put(pickle.load(asked))
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        sys.path[:], function, task = jobs.get()
        try:
            answer = cloudpickle.dumps(pickle.loads(function)(task))
        except Exception as error:  # A value's own pickling may raise anything.
            answer = cloudpickle.dumps(error)
        pickle.dump(answer, answers)
        answers.flush()
