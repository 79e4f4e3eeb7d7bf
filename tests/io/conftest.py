from pathlib import Path

import pytest

SAMPLES = Path(__file__).parents[3] / "shared" / "files"


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, exactly as given, and return its path."""

    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def sample():
    """Return the path of another project's file. Those are kept outside the repository."""

    def find(name):
        if not (SAMPLES / name).exists():
            pytest.skip(f"the sample {name} is not here")
        return SAMPLES / name

    return find
