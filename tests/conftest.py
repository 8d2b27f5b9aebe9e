import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from mixphone.recipe.file import WORKFLOW

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

SHARED = Path(__file__).parents[2] / "shared"
NO_KERNELS = {"audio", "corpus", "evaluate", "formats", "lang", "prepare"}


def pytest_make_parametrize_id(val):
    """Gzip and zip bytes hold the time, and pytest's workers must agree on each test's name."""
    return "bytes" if isinstance(val, bytes) else None


def pytest_collection_modifyitems(items):
    """One worker compiles the kernels and makes `out`, while the other runs tests that need
    neither. The other slow files follow, so that no worker is left alone with a long one."""
    slow = {item.path for item in items if "out" in item.fixturenames}
    slow |= {item.path for item in items if item.path.name == "test_browser.py"}

    def turn(item):
        early = item.path.name == "test_init.py" or NO_KERNELS & {*item.path.parts[-3:]}
        early = early and item.path.name != "test_segmenter.py"  # which decodes
        return item.path.name != "test_end_to_end.py", not early, item.path not in slow

    items.sort(key=turn)


def pytest_collection_finish():
    """Each full collection of garbage would otherwise walk all of torch and transformers."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def shared():
    if not (SHARED / "corpora").is_dir():
        pytest.skip("the real corpora are not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def out(tmp_path_factory):
    """The output of `synthetic`, run through Snakemake itself, once for all of pytest's workers.
    To keep it from one pytest run to the next, name a folder in $MIXPHONE_TEST_OUT."""
    pytest.importorskip("espeakng_loader", reason="synthetic speech needs the g2p extra")
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "synthetic"
    folder = Path(os.environ.get("MIXPHONE_TEST_OUT", folder))
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / "out/best.txt").exists():
            folder.mkdir(exist_ok=True)
            run_synthetic(folder)
    return folder / "out"


def run_synthetic(folder):
    command = [sys.executable, "-m", "snakemake", "-s", WORKFLOW / "Snakefile", "--cores", "2"]
    command += ["--config", "recipe=synthetic", "out=out"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "Synthetic speech" in done.stdout and str(folder / "out/report.html") in done.stdout
