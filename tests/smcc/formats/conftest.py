import pytest

import smcc


@pytest.fixture
def read(tmp_path):
    """Reads a job file with this content, for two machines unless the keywords say otherwise."""

    def read(content, **keywords):
        (tmp_path / "jobs").write_bytes(content.encode() if isinstance(content, str) else content)
        return smcc.read(tmp_path / "jobs", **{"machines": 2} | keywords)

    return read
