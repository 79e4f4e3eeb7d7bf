import pytest
import tomli_w

from cli.specs import LINE


@pytest.fixture
def spec(tmp_path):
    """Write a spec, by default of a half-wave line of 16, and return its path."""

    def write(array=LINE, **tables):
        path = tmp_path / "spec.toml"
        path.write_text(tomli_w.dumps({"array": array, **tables}))
        return path

    return write
