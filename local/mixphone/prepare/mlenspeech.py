"""MLENSPEECH: conversational Malayalam with English words."""

import re
from collections.abc import Sequence
from pathlib import Path

from mixphone.prepare.github import PublishedClip, Repository, fetch, unpack

TRANSCRIPTS = "MLENSPEECH/transcriptions.txt"
CREDITS = ("README.md", "LICENCE.md")
_CLIP = r"MLENSPEECH/Spk(\d)/\d_AudioSample(\d+)\.wav"  # the fifth speaker's names start with 6
REPOSITORY = Repository(
    "erose311/Malayalam-English-Speech-Dataset",
    "b32052f0da28aa8157eeafaab1a082c81b23c2da",
    "|".join([*map(re.escape, (TRANSCRIPTS, *CREDITS)), _CLIP]),
    sha256="1a424c0c8a68f7368c16662a9129ee966f554be49d1dcb5374cfb7a91f5d174a",
)
HELD_OUT = {"spk3": "dev", "spk5": "test"}


def prepare(folder: Path, languages: Sequence[str]) -> None:
    """Write Kaldi folders and audio. The text is as published."""
    with fetch(REPOSITORY) as files:
        lines = (line.split() for line in files.read(TRANSCRIPTS).decode().splitlines())
        texts, clips = {name: " ".join(words) for name, *words in filter(None, lines)}, []
        for path in files.namelist():
            if match := re.fullmatch(_CLIP, path):
                speaker, text = f"spk{match[1]}", texts[Path(path).stem]
                part = HELD_OUT.get(speaker, "train")
                clips.append(PublishedClip(part, f"{speaker}-{match[2]}", path, text, speaker))
        unpack(files, folder, clips, CREDITS)
