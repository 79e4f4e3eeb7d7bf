"""What only a process of its own shows: signals, a terminal, and limits on resources."""

import contextlib
import json
import os
import signal
import subprocess
import sys

import pytest

from cli.specs import AMPLITUDE, LINE, NINE_RINGS, QUICK

pty = pytest.importorskip("pty")
resource = pytest.importorskip("resource")


def start(*words, **keywords):
    command = [sys.executable, "-m", "ccaa_opt", *map(str, words)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **keywords)


def capped(kind, limit, *words):
    process = start(
        *words,
        stderr=subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # Each thread reserves address space.
        preexec_fn=lambda: resource.setrlimit(kind, (limit, limit)),
    )
    out, err = process.communicate()
    assert "Traceback" not in err
    return process.returncode, out, err


@pytest.mark.parametrize(
    ("solver", "array", "problem"),
    [("npso", LINE, AMPLITUDE), ("auto", NINE_RINGS, {"kind": "thinning", "max_fnbw_deg": 20})],
)
def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best(
    spec, tmp_path, solver, array, problem
):
    words = ("--solver", solver, "--seconds", 600, "--json", "--out", tmp_path)
    screen, terminal = pty.openpty()
    process = start(
        *("solve", spec(array, problem=problem), *words),
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    shown = b""
    try:
        while b"best -" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):  # That is how Linux says that a terminal is closed.
            while more := os.read(screen, 4096):
                shown += more
        printed = json.loads(process.communicate()[0])
    finally:
        process.kill()
        os.close(screen)
    assert process.returncode == 130
    assert printed == json.loads((tmp_path / "result.json").read_text())
    assert (printed["interrupted"], printed["feasible"]) == (True, True)
    assert b"Interrupted: this is the best design so far" in shown
    assert b"Traceback" not in shown


def test_a_full_disk_leaves_the_earlier_result_whole_and_shows_the_new(program, spec, tmp_path):
    out = tmp_path / "out"
    words = ("solve", spec(problem=AMPLITUDE), *QUICK, "--out", out, "--json")
    program(*words)
    earlier = {path: path.read_bytes() for path in out.iterdir()}
    room = len(earlier[out / "result.png"]) // 2
    assert room > 2 * len(earlier[out / "result.json"])
    status, printed, err = capped(resource.RLIMIT_FSIZE, room, *words, "--seed", 2)
    assert (status, json.loads(printed)["seed"]) == (2, 2)
    assert f"Cannot write to {out / 'result.png'}" in err
    assert {path: path.read_bytes() for path in out.iterdir()} == earlier


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_running_out_of_memory_is_a_message(spec):
    solver = {"name": "npso", "options": {"population": 1_000_000}}
    path = spec(LINE | {"count": 1000}, problem=AMPLITUDE, solver=solver)
    status, _, err = capped(resource.RLIMIT_AS, 4 << 30, "solve", path)
    assert status == 2
    assert "is over the limit of" in err


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "ccaa_opt", "--help"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "analyze" in ran.stdout
    assert "typer" in ran.stderr
    assert "numpy" not in ran.stderr
