"""The `align` command."""

from pathlib import Path
from typing import Any

from mixphone.cli.output import check_folder, refuse_to_overwrite
from mixphone.files import replacing
from mixphone.formats import FORMATS, render


def align(
    model: Path,
    audio: Path,
    transcript: Path,
    format: str,
    out: Path | None,
    encoding: str | None,
    encoder: str | None,
    **options: Any,
) -> int:
    """`options` are further arguments of `Model.align`."""
    from mixphone.formats.text_files import read_text
    from mixphone.model.model import Model

    if target := out and out / f"{audio.stem}{FORMATS[format]}":
        check_folder(target.parent)
        refuse_to_overwrite(target)
    text = read_text(transcript, encoding)
    aligned = Model(model, encoder).align(audio, text, **options)
    content = render(aligned, format, audio, folder=out)  # unmarked, as the text is a person's
    if target:
        with replacing(target) as temporary:
            temporary.write_bytes(content.encode())
            refuse_to_overwrite(target)  # it may have appeared meanwhile
    print(f"{target}\n" if target else content, end="")
    return 0
