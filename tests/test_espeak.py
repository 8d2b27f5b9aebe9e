import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

espeakng_loader = pytest.importorskip("espeakng_loader", reason="eSpeak needs the g2p extra")

# In a process of its own, which eSpeak would end if it missed its data.
SPEAK = """
from mixphone.prepare.synthetic import Synthesiser
from mixphone.lang.lexicon.g2p import read_aloud
print(len(Synthesiser().say("mesa", "es-419+f1", 160, 50)) > 5000)
print(*read_aloud(["mesa"], "es")[0].phones)
"""


@pytest.mark.parametrize("long_home", [False, True])
def test_espeak_works_from_a_long_install_path(tmp_path, long_home):
    deep = tmp_path.joinpath(*["a long folder é" * 4] * 4)
    shutil.copytree(Path(espeakng_loader.__file__).parent, deep / "espeakng_loader")
    home = deep if long_home else tmp_path
    places = {"PYTHONPATH": str(deep), "HOME": str(home), "XDG_CACHE_HOME": str(home)}
    command = [sys.executable, "-c", SPEAK]
    done = subprocess.run(command, env=os.environ | places, capture_output=True, text=True)
    assert done.stdout == "True\nm e s a\n", done.stderr
