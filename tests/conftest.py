import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference():
    """The folder of outside files and results, which the project does not carry."""
    folder = os.environ.get("HIPCEA_REFERENCE_DATA")
    if not folder:
        pytest.skip("HIPCEA_REFERENCE_DATA is not set")
    return Path(folder).resolve()
