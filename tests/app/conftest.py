import pytest

from app.running import running


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    """One app for all tests, in a folder whose parent holds a layout that it must not read."""
    parent = tmp_path_factory.mktemp("app")
    (parent / "outside.csv").write_text("x,y\n0,0\n0.777,0\n")
    (parent / "work").mkdir()
    with running(parent / "work") as started:
        yield started
