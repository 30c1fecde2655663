import pytest

import smcc


@pytest.fixture(scope="session", autouse=True)
def compiled_code():
    """Tests run compiled, and their subprocesses find a full cache."""
    smcc.warm_up()
