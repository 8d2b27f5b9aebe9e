from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture
def shared():
    if not (SHARED / "corpora").is_dir():
        pytest.skip("the real corpora are not in ../shared")
    return SHARED
