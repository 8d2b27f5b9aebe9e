"""MLENSPEECH: conversational Malayalam with English words."""

import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from mixphone.prepare import layout
from mixphone.prepare.github import Repository, fetch

TRANSCRIPTS = "MLENSPEECH/transcriptions.txt"
CREDITS = ("README.md", "LICENCE.md")
_CLIP = r"MLENSPEECH/Spk(\d)/\d_AudioSample(\d+)\.wav"  # the fifth speaker's names start with 6
REPOSITORY = Repository(
    "erose311/Malayalam-English-Speech-Dataset",
    "b32052f0da28aa8157eeafaab1a082c81b23c2da",
    "|".join([*map(re.escape, (TRANSCRIPTS, *CREDITS)), _CLIP]),
    count=2886,
    sha256="1a424c0c8a68f7368c16662a9129ee966f554be49d1dcb5374cfb7a91f5d174a",
)
HELD_OUT = {"spk3": "dev", "spk5": "test"}


def prepare(folder: Path, languages: Sequence[str]) -> None:
    """Fill the empty `folder` with Kaldi folders and audio. The text is as published.

    The files are the same whatever the recipe calls its `languages`.
    """
    sets: dict[str, list[layout.Row]] = {name: [] for name in layout.SETS}
    with fetch(REPOSITORY) as files:
        (folder / "audio").mkdir(parents=True)
        for name in CREDITS:
            (folder / name).write_bytes(files.read(name))
        lines = (line.split() for line in files.read(TRANSCRIPTS).decode().splitlines())
        texts = {name: " ".join(words) for name, *words in filter(None, lines)}
        for clip in files.namelist():
            if match := re.fullmatch(_CLIP, clip):
                speaker, text = f"spk{match[1]}", texts[PurePosixPath(clip).stem]
                key = f"{speaker}-{match[2]}"
                row = layout.Row(key, f"audio/{key}.wav", text, speaker, language="")
                (folder / row.audio).write_bytes(files.read(clip))
                sets[HELD_OUT.get(speaker, "train")].append(row)
    for name, rows in sets.items():
        layout.write_kaldi(folder, name, rows)
