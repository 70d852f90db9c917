from pathlib import Path

import pytest
from commands.samples import DATA


@pytest.fixture
def photo(cli):
    """The container of a file `photo` that holds DATA."""
    Path("photo").write_bytes(DATA)
    assert cli("encode photo").status == 0
    return Path("photo.agc")
