import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

_COMMON = {"deadline": None, "suppress_health_check": list(HealthCheck), "database": None}
settings.register_profile("quick", max_examples=25, derandomize=True, **_COMMON)
settings.register_profile("long", max_examples=500, derandomize=False, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def public_problems():
    """The folder of public LP and QP files, which belong to their sources and are not shipped."""
    default = Path(__file__).parents[2] / "shared" / "problems"
    folder = Path(os.environ.get("TPCERT_PROBLEMS", default))
    if not (folder / "index.csv").exists():
        pytest.skip(f"no public problem files in {folder}; set TPCERT_PROBLEMS")
    return folder
