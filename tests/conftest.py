import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The public data, which is read in place because it belongs to other people."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SURVEY_FIT_DATA", default)).resolve()
    if not folder.is_dir():
        pytest.skip(f"no public data at {folder}: set SURVEY_FIT_DATA")
    return folder
