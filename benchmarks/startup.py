"""How long `ccaa-opt --help` takes, beside importing numpy."""

import subprocess
import sys
from pathlib import Path

from timing import best_time


def seconds(*command):
    return best_time(lambda: subprocess.run(command, check=True, capture_output=True))


if __name__ == "__main__":
    numpy = seconds(sys.executable, "-c", "import numpy")
    ours = seconds(Path(sys.executable).with_name("ccaa-opt"), "--help")
    print(f"import numpy: {numpy:.3f} s. ccaa-opt --help: {ours:.3f} s, {ours / numpy:.2f} times.")
