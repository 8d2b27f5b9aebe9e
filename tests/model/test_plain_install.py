"""A model of the newest format is used with no training code, no torch and no network."""

import subprocess
import sys
from pathlib import Path

FIXTURES = Path(__file__).parents[1] / "fixtures"
LIBRARIES = "torch transformers huggingface_hub snakemake pydantic pandas sklearn matplotlib"
TRAINING = "training recipe workflow evaluate prepare gmm.em gmm.checkpoint gmm.adaptation"
# A module that is None in `sys.modules` cannot be imported, as if it were not installed.
PROGRAM = """
import sys

absent, audio, *models = sys.argv[1:]
sys.modules.update(dict.fromkeys(absent.split()))

def offline(event, arguments):
    assert event not in ("socket.connect", "socket.getaddrinfo", "socket.sendto"), event

sys.addaudithook(offline)
import mixphone

for path in models:
    model = mixphone.load(path)
    print(model.align(audio, model.transcribe(audio).text).text.replace("\\n", " "))
"""


def test_each_kind_transcribes_and_aligns_by_itself():
    models = sorted(FIXTURES.glob("format-[5-9]*/model.mixphone"))
    absent = " ".join([LIBRARIES, *(f"mixphone.{name}" for name in TRAINING.split())])
    command = [sys.executable, "-c", PROGRAM, absent, FIXTURES / "synthetic.flac", *models]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    lines = done.stdout.splitlines()
    assert len(lines) == len(models) >= 4 and all("tiene un" in line for line in lines)
