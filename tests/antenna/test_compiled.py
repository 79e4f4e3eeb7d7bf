import os
import subprocess
import sys

import pytest

MODULE = """
from ccaa_opt.antenna.compiled import kernel

@kernel()
def twice(x):
    return 2 * x
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10));"

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="steers the cache as on Linux")


@pytest.fixture
def cache_hits(tmp_path):
    """Run a kernel of a read-only install: a file stands where its cache folder would go."""
    (tmp_path / "installed.py").write_text(MODULE)
    (tmp_path / "__pycache__").touch()

    def run(user_cache, before=""):
        script = (
            "from installed import twice as f; assert f(4) == 8; print(len(f.stats.cache_hits))"
        )
        env = os.environ | {"XDG_CACHE_HOME": str(tmp_path / user_cache), "NUMBA_CACHE_DIR": ""}
        command = [sys.executable, "-B", "-c", before + script]
        return int(subprocess.check_output(command, cwd=tmp_path, env=env))

    return run


def test_a_read_only_install_caches_for_the_user_once_there_is_room(cache_hits):
    assert [cache_hits("home", FULL_DISK), cache_hits("home"), cache_hits("home")] == [0, 0, 1]


def test_a_kernel_runs_with_nowhere_to_cache_it(cache_hits):
    assert cache_hits("installed.py/no-folder") == 0
