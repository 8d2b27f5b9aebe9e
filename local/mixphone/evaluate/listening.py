"""Self-contained pages in which stretches of speech can be played, as those of `switches`.

A template extends `listening.html`, and `{{ playing(stretch) }}` among a button's attributes makes
the button play that stretch. Whatever has the class `playable` round it is lit meanwhile.
"""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import jinja2
from markupsafe import Markup

from mixphone.evaluate.report.clips import clips
from mixphone.files import relative_path, write_text
from mixphone.parallel import ordered_map
from mixphone.problems import FileError
from mixphone.utterance import Utterance

BUDGET = 40_000_000  # bytes of the page, for all clips: about two and a half hours
_GENERATOR = b'<meta name="generator" content="mixphone">'


class Stretch(NamedTuple):
    """Part of a recording, in seconds. An infinite end is the recording's."""

    audio: str
    start: float
    end: float


def check_page(path: Path) -> None:
    """Refuse to replace a file that is not one of these pages."""
    if path.exists():
        with path.open("rb") as file:
            if _GENERATOR not in file.read(500):
                advice = "remove it, or choose another `--out`"
                raise FileError(path, "it exists already, and mixphone did not write it", advice)


def write_page(
    path: Path, template: str, stretches: Iterable[Stretch], threads: int = 1, /, **values: Any
) -> None:
    """Write a page that holds the sound of `stretches`, the first of them first, up to `BUDGET`.
    Any other stretch is played from its recording, for as long as that stays where it is."""
    check_page(path)
    sounds = _sounds(list(dict.fromkeys(stretches)), threads)
    places = {stretch: place for place, stretch in enumerate(sounds)}

    def playing(stretch: Stretch, start: float = 0.0, end: float = math.inf) -> Markup:
        """Return the attributes that play a stretch, or its part between two times."""
        if stretch in places:
            source, origin = f"#{places[stretch]}", stretch.start
        else:
            near = relative_path(audio := Path(stretch.audio).absolute(), path.parent)
            source, origin = quote(near) if near else audio.as_uri(), 0.0
        times = max(start, stretch.start) - origin, min(end, stretch.end) - origin
        attributes = Markup('data-source="{}" data-start="{:.2f}" data-end="{:.2f}"')
        return attributes.format(source, *times)

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mixphone.evaluate"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["clock"] = _clock
    values |= {"playing": playing, "sounds": list(sounds.values())}
    write_text(path, environment.get_template(template).render(values))


def _sounds(stretches: Sequence[Stretch], threads: int) -> dict[Stretch, str]:
    """Return the data URI of each stretch that can be read, and is short enough to embed."""

    def encoded(stretch: Stretch) -> str:
        audio, start, end = stretch
        utterance = Utterance("", audio, "", "", start, end if end < math.inf else None)
        clip = clips([[utterance]]).get(utterance)
        return clip.uri if clip and not clip.shortened else ""

    sounds, left = {}, BUDGET
    for stretch, uri in zip(stretches, ordered_map(encoded, stretches, threads), strict=True):
        if (left := left - len(uri)) < 0:
            break
        if uri:
            sounds[stretch] = uri
    return sounds


def _clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"
