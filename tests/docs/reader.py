"""Follow a page from the top as a reader would, in the current folder: python -m docs.reader PAGE.

Python blocks share their names. A shell block is run if it holds only `ccaa-opt` commands without
placeholders. The others install software or start servers, so only their flags are checked.
"""

import io
import re
import sys
import textwrap
from contextlib import redirect_stdout
from pathlib import Path

from ccaa_opt.cli.main import app
from docs.pages import blocks, shell_lines

# Added to the commands that would take minutes. The last value of a flag holds.
CAPS = {
    "pareto": ["--budget", "1500", "--points", "3"],
    "compare": ["--budget", "600", "--seeds", "2"],
    "tolerance": ["--trials", "10"],
    "reproduce": ["--list"],
}
SOLVE_CAPS = {
    "thinning": ["--budget", "5000"],
    "panel": ["--solver", "anneal", "--budget", "60000"],
}
PLACEHOLDER = re.compile(r"[A-Z_]{3,}(\.\w+)?|\[.*")


def is_runnable(words):
    return (
        words[0] == "ccaa-opt"
        and words[1:2] != ["app"]
        and not any(map(PLACEHOLDER.fullmatch, words))
    )


def run(arguments):
    """Run one command, and return what it printed."""
    cap = CAPS.get(arguments[0], [])
    if arguments[0] == "solve":
        cap = next((flags for name, flags in SOLVE_CAPS.items() if name in arguments[1]), [])
    print("$ ccaa-opt", *arguments, *cap, file=sys.stderr)
    with redirect_stdout(io.StringIO()) as printed:
        status = app([*arguments, *cap], prog_name="ccaa-opt", standalone_mode=False)
    assert not status, f"Exit status {status} after:\n{printed.getvalue()}"
    return printed.getvalue()


def follow(page):
    names, printed = {"__name__": "__main__"}, ""
    for block in blocks(page):
        lines = shell_lines(block)
        if block.language == "python":
            code = "\n" * block.line + textwrap.dedent(block.code)
            exec(compile(code, str(page), "exec"), names)
        elif block.language == "output":
            assert block.code in printed, f"Line {block.line} is out of date:\n{printed}"
        elif all(map(is_runnable, lines)):
            printed = "".join(run(words[1:]) for words in lines)


if __name__ == "__main__":
    follow(Path(sys.argv[1]))
