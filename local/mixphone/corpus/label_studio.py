"""Finding Label Studio's exports, and the local recordings that their addresses stand for."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from mixphone.corpus.folder import AUDIO, Folder, Found, set_named
from mixphone.corpus.languages import language_meant
from mixphone.corpus.named_sets import sets_in_paths
from mixphone.corpus.tier_choice import speech_among
from mixphone.formats import label_studio
from mixphone.formats.annotations import Span, Tier
from mixphone.formats.columns import find_columns
from mixphone.formats.fields import report_no_transcript
from mixphone.formats.label_studio import Annotation, Region, is_noise
from mixphone.formats.text_files import without_accents
from mixphone.problems import FileError

_UPLOAD_PREFIX = re.compile(r"^[0-9a-f]{8}([0-9a-f]{24})?-")
_NO_ONE = re.compile(
    r"speech|voice|segment|utterance|sentence|transcri\w*|clean|noisy|(un)?clear|overlap\w*|other"
    r"|unknown|unintelligible|inaudible|mixed|code.?switch\w*|(fe)?male|positive|negative|neutral"
    r"|habla|voz|fala|parole|sprache|речь"
)
_SEVERAL = "Annotated more than once, so the ground truth or else the latest is used"

Work = tuple[Path, Annotation]  # an annotation, after the export that it is in


def find_label_studio(folder: Folder) -> Iterator[Found]:
    """Yield the utterances of each recording's best annotation. No address is ever opened."""
    by_address = defaultdict[str, list[Work]](list)
    for file in folder.untaken(*label_studio.SUFFIXES):
        for address, annotation in _addressed(folder, file):
            by_address[address].append((file, annotation))
    recordings, in_paths = _recordings(folder, by_address), sets_in_paths(list(by_address))
    chosen = {a: work for a in recordings if (work := _best(folder, recordings[a], by_address[a]))}
    regions = [region for _, annotation in chosen.values() for region in annotation.regions]
    spoken, speakers = _spoken_fields(folder, regions), _speakers(folder, regions)
    for address, (file, annotation) in chosen.items():
        if set(spoken) & set(annotation.unplaced):
            cause = "the export does not say which regions its texts belong to"
            folder.problems.skip(annotation.where, cause, "export the project as JSON instead")
            continue
        for region, text in _said(folder, annotation, spoken):
            cells = _cells(annotation, region)
            speaker = cells.get("speaker") or next((x for x in region.labels if x in speakers), "")
            meant = (x for x in region.labels if language_meant(x, tuple(folder.languages)))
            language = cells.get("language") or next(meant, None)
            span = Span(region.start, region.end, text, annotation.where, speaker)
            [found] = folder.utterances(file, recordings[address], [span])
            name = set_named([in_paths[address], found.set, file.name, cells.get("set", "")])
            utterance = replace(found.utterance, language=language)
            yield found._replace(utterance=utterance, set=name, is_unchecked=annotation.is_models)


def _addressed(folder: Folder, file: Path) -> Iterator[tuple[str, Annotation]]:
    """Take an export about recordings, and yield its annotations, each after its address."""
    try:
        annotations = label_studio.read(file, folder.encoding, folder.problems)
    except FileError as error:
        if error.advice == label_studio.AGAIN:  # what cannot be decoded may be any program's
            folder.take(file)
            error.report(folder.problems)
        return
    addresses = [_addresses(annotation.data) for annotation in annotations]
    if not any(addresses):
        return
    folder.take(file)
    for annotation, paths in zip(annotations, addresses, strict=True):
        if len(paths) == 1:
            yield paths.pop(), annotation
        else:
            advice = "give each task one recording, in a field named audio"
            folder.problems.skip(annotation.where, f"it names {len(paths)} recordings", advice)


def _addresses(data: dict[str, str]) -> set[str]:
    """Return the recordings in a task's data as paths, with no server and no signature."""
    paths = {}
    for key, value in data.items():
        path = re.sub(r"^.*/data/local-files/?\?d=|(?<=[^/])\?.*", "", value.strip())
        paths[key] = re.sub(r"^\w+://[^/]*", "", path).replace("\\", "/")
    media = {path for path in paths.values() if path.lower().endswith(tuple(AUDIO))}
    return {paths["audio"]} if paths.get("audio") else media


def _recordings(folder: Folder, by_address: dict[str, list[Work]]) -> dict[str, Path]:
    """Return the local file of each address that has one to itself, and report the others."""
    uploaded, claims = defaultdict(list), defaultdict(list)
    for file in folder.files if by_address else ():
        if file.suffix.lower() in AUDIO:
            uploaded[_as_uploaded(file.stem)].append(file)
    for address, [(export, annotation), *_] in by_address.items():
        path = PurePosixPath(unquote(address))
        name = _UPLOAD_PREFIX.sub("", path.name)
        alike = uploaded[_as_uploaded(PurePosixPath(name).stem)]
        entries = [address, str(path), str(path.parent / name)]
        audio = next(filter(None, (folder.named(entry, export) for entry in entries)), None)
        audio = audio or (alike[0] if len(alike) == 1 else None)
        if not audio and not by_address.keys() - {address}:
            audio = folder.audio
        if not audio and not folder.reading.needs_audio:
            audio = export.parent / name
        if audio:
            claims[audio].append(address)
        elif not folder.audio:
            advice = "put each recording in the folder, once and under its name; none is downloaded"
            folder.problems.skip(
                annotation.where, f"{name!r} names no recording, or several", advice
            )
    for audio, addresses in claims.items():
        for address in addresses if addresses[1:] else ():
            cause = f"{len(addresses)} addresses, such as {address}, may all mean {audio.name}"
            advice = "give the recordings the names and folders that their addresses have"
            folder.problems.skip(by_address[address][0][1].where, cause, advice)
    return {first: audio for audio, (first, *others) in claims.items() if not others}


def _as_uploaded(name: str) -> str:
    """Label Studio drops most punctuation from an upload's name, and puts `_` for a space."""
    composed = unicodedata.normalize("NFC", name).casefold()
    return re.sub(r"[^-\w.]", "", composed.strip().replace(" ", "_"))


def _best(folder: Folder, audio: Path, works: Sequence[Work]) -> Work | None:
    """Return the annotation to use for a recording, or else report why there is none."""
    written = [(f, a) for f, a in works if any(any(r.texts.values()) for r in a.regions)]
    persons = [(file, annotation) for file, annotation in written if not annotation.is_models]
    where = works[0][1].where
    if folder.is_taken(audio):
        folder.report_second(where, audio)
    elif usable := persons or (written if folder.reading.unchecked else []):
        if persons[1:]:
            folder.notes[_SEVERAL][audio.name] = None
        return max(reversed(usable), key=lambda work: (work[1].is_ground_truth, work[1].time))
    elif written:
        folder.report_unchecked(where, "its text", "and submit it in Label Studio")
    else:
        cause = "it has no annotation with text, or only one that was cancelled or rejected"
        folder.problems.skip(where, cause, "transcribe it in Label Studio, and export again")
    return None


def _spoken_fields(folder: Folder, regions: Sequence[Region]) -> list[str]:
    """Return the text fields that hold speech. Several are judged as a file's tiers are."""
    spans = defaultdict(list)
    for place, region in enumerate(regions):
        for name, text in region.texts.items():
            if text and not find_columns((name,)).keys() & {"speaker", "language", "set"}:
                spans[name].append(Span(place, place + 1, text))
    if len(spans) == 1 and not folder.reading.tiers:
        return list(spans)
    return [tier.name for tier in speech_among(folder, [Tier(*item) for item in spans.items()])]


def _speakers(folder: Folder, regions: Sequence[Region]) -> set[str]:
    """Return the labels that may be people's names. One that is on every region is no one's."""
    labels = {label for region in regions if region.texts for label in region.labels}
    labels -= {region.choices.get("language") for region in regions}
    names = {
        label
        for label in labels
        if not (_NO_ONE.fullmatch(without_accents(label)) or is_noise([label]))
        and not language_meant(label, tuple(folder.languages))
    }
    if len(names) < 2:
        return set()
    folder.notes["Speakers, from Label Studio's labels"] = dict.fromkeys(sorted(names))
    return names


def _said(
    folder: Folder, annotation: Annotation, spoken: list[str]
) -> Iterator[tuple[Region, str]]:
    """Yield the regions of speech with their text, and report those that lack it."""
    texts = [" ".join(r.texts.get(name, "") for name in spoken).strip() for r in annotation.regions]
    pairs = list(zip(annotation.regions, texts, strict=True))
    is_whole = any(text and region.end == inf for region, text in pairs)
    for region, text in pairs:
        if is_noise(region.labels):
            folder.notes["Regions left out, as their label is not speech"][region.labels[0]] = None
        elif text:
            yield region, text
        elif region.end < inf and not is_whole:
            name = f"the region at {region.start:.2f} s"
            report_no_transcript(name, annotation.where, folder.problems)


def _cells(annotation: Annotation, region: Region) -> dict[str, str]:
    """Return the values of fields with names such as `speaker`, for a region or else its task."""
    values = dict(annotation.data)
    for part in [*(r for r in annotation.regions if r.end == inf), region]:
        values |= part.choices | part.texts
    cells = list(values.values())
    return {field: cells[places[0]] for field, places in find_columns(tuple(values)).items()}
