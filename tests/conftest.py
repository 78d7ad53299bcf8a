import json
from pathlib import Path

import pytest
from hypothesis import settings

from psa_plugins.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def shared():
    """Reference studies and third-party samples, which a plain clone does not have."""
    folder = ROOT.parent / "shared"
    if not (folder / "studies").is_dir():
        pytest.skip("the folder ../shared with the reference data is absent")
    return folder


@pytest.fixture
def run(capsys):
    """The command's JSON output."""

    def call(*arguments, status=0):
        code = main([*map(str, arguments), "--json"])
        captured = capsys.readouterr()
        assert code == status, captured.err
        return json.loads(captured.out)

    return call


@pytest.fixture
def refused(capsys):
    """The one line that the command prints for bad input."""

    def call(*arguments):
        code = main(list(map(str, arguments)))
        captured = capsys.readouterr()
        assert (code, captured.out) == (2, "")
        (line,) = [line for line in captured.err.splitlines() if not line.startswith("[")]
        return line

    return call


@pytest.fixture
def write(tmp_path):
    def call(text, name="study.toml"):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return call
