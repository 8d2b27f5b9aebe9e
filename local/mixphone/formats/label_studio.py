"""Label Studio's exports: JSON, and the shorter JSON-MIN and CSV."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

from mixphone.formats import fields
from mixphone.formats.columns import find_columns
from mixphone.formats.tables import find_table
from mixphone.formats.text_files import read_text, without_accents
from mixphone.problems import FileError, Problems

SUFFIXES = (".json", ".csv", ".tsv")

AGAIN = "export the project again from Label Studio, as JSON"
_SHORT_FORM = {"annotation_id", "annotator"}  # the keys by which JSON-MIN and CSV are known
_BOOKKEEPING = {*_SHORT_FORM, "id", "created_at", "updated_at", "lead_time", "agreement", "history"}
_USUAL_FIELD = "transcription"  # in Label Studio's own templates
_NOT_SPEECH = re.compile(
    r"(background.)?(noise|music)|silence|laugh(ter)?|non?.?speech|ruido|musica|silencio|bruit"
    r"|musique|gerausch|musik|stille|шум|музыка|тишина"
)

Record = dict[str, Any]


class Region(NamedTuple):
    """A stretch of a recording, or all of it, with what was entered in each field."""

    start: float
    end: float  # infinite for the whole recording
    texts: dict[str, str]
    choices: dict[str, str]
    labels: list[str]


class Annotation(NamedTuple):
    """One person's or model's work on a task. It has no regions if it was cancelled or rejected."""

    where: str
    data: dict[str, str]  # the task's, among which is the address of its recording
    regions: list[Region]
    is_models: bool = False
    is_ground_truth: bool = False
    time: str = ""  # of its last change, in ISO 8601
    unplaced: tuple[str, ...] = ()  # the fields whose texts the export does not tie to regions


def read(path: Path, encoding: str | None, problems: Problems) -> list[Annotation]:
    """Return at least one annotation for each task, or none if the file is another program's."""
    records, annotations = _records(path, read_text(path, encoding)), list[Annotation]()
    typed = _typed_fields(list(filter(_is_short, records)))
    for number, record in enumerate(records, 1):
        where = f"{path}, task {record.get('id', number)}"
        try:
            written = json.dumps(record, ensure_ascii=False)
            if r"\u0000" in written or fields.NOT_TEXT.search(written):
                problems.error(where, "it holds a character that is not text", "retype its texts")
            elif _is_short(record):
                annotations.append(_from_short_form(record, where, typed))
            elif isinstance(record.get("task"), dict):  # as it is saved to cloud storage
                annotations += _of_task(record["task"] | {"annotations": [record]}, where)
            else:
                annotations += _of_task(record, where)
        except (fields.BadField, AttributeError, KeyError, TypeError):
            problems.error(where, "the task is malformed", AGAIN)
    return annotations


def is_noise(labels: Sequence[str]) -> bool:
    return bool(labels) and all(_NOT_SPEECH.fullmatch(without_accents(x)) for x in labels)


def _records(path: Path, text: str) -> list[Record]:
    if path.suffix.lower() != ".json":
        table = find_table(text.split("\n"), ",\t;", {*_SHORT_FORM, "lead_time"}.issubset)
        rows = (zip(table.header, row.cells, strict=False) for row in table.rows) if table else ()
        return [{name: _decoded(cell) for name, cell in row} for row in rows]
    is_json_lines = re.match(r"\s*+\{.*\}\s*\n\s*+\{", text)
    if is_json_lines or not re.search(r'"(from_name|annotation_id|annotator)"\s*:', text):
        return []
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FileError(path, f"the file is not JSON ({error})", AGAIN) from None
    records = [r for r in (value if isinstance(value, list) else [value]) if isinstance(r, dict)]
    is_export = any(_is_short(r) or r.keys() & {"data", "task"} for r in records)
    return records if is_export else []


def _is_short(record: Record) -> bool:
    return bool(record.keys() & _SHORT_FORM) and not isinstance(record.get("data"), dict)


def _decoded(cell: str) -> object:
    """Return the list or object that a cell holds as JSON, or else its text."""
    with suppress(ValueError, RecursionError):
        return json.loads(cell) if re.match(r'[\[{]\s*["{]', cell) else cell
    return cell


def _of_task(task: Record, where: str) -> Iterator[Annotation]:
    data = _plain_values(task["data"])
    yield Annotation(where, data, [])
    # An export may give only the ids of the predictions.
    predictions = [p for p in task.get("predictions") or () if isinstance(p, dict)]
    for prediction in predictions:
        yield Annotation(where, data, _regions(prediction.get("result") or ()), is_models=True)
    for made in task.get("annotations") or task.get("completions") or ():
        if (
            made.get("was_cancelled")
            or made.get("skipped")
            or made.get("last_action") == "rejected"
        ):
            continue
        regions, is_models = _regions(made.get("result") or ()), _is_unedited(made, predictions)
        time = str(made.get("updated_at") or made.get("created_at") or "")
        yield Annotation(where, data, regions, is_models, bool(made.get("ground_truth")), time)


def _is_unedited(annotation: Record, predictions: list[Record]) -> bool:
    """Whether an annotation is a copy of a prediction, in which no one has changed a text.

    A result's `origin` does not always show an edit, so the texts are compared where they can be.
    """

    def typed(record: Record) -> list[Record]:
        return [result for result in record.get("result") or () if result.get("type") == "textarea"]

    sources = [*predictions, annotation.get("prediction") or {}]
    predicted = {_text(result["value"]) for source in sources for result in typed(source)}
    origins = {result.get("origin") for result in typed(annotation)}
    if not predicted:
        return origins == {"prediction"}
    is_copy = bool(annotation.get("parent_prediction")) or origins == {"prediction"}
    return is_copy and all(_text(result["value"]) in predicted for result in typed(annotation))


def _regions(results: Any) -> list[Region]:
    """Gather the results that have the same times. Two regions may have, if two speak at once."""
    regions, seen = dict[object, Region](), Counter[object]()
    for result in results:
        name, kind, value = result.get("from_name", ""), result.get("type"), result.get("value", {})
        if kind not in ("textarea", "choices", "labels"):
            continue
        start, end = 0.0, inf
        if "start" in value:
            start, end = (max(fields.seconds(str(value[key])), 0) for key in ("start", "end"))
        seen[name, start, end] += 1
        key = start, end, seen[name, start, end]
        region = regions.setdefault(key, Region(start, end, {}, {}, []))
        if kind == "textarea":
            region.texts[name] = _text(value)
        else:
            region.choices[name] = " ".join(value.get(kind, ()))
            region.labels.extend(value.get("labels", ()))
    return sorted(regions.values(), key=lambda region: region.start)


def _text(value: Record) -> str:
    lines = value.get("text") or ()
    return " ".join((lines if isinstance(lines, str) else " ".join(lines)).split())


def _plain_values(record: Record) -> dict[str, str]:
    return {key: str(value) for key, value in record.items() if isinstance(value, str | int)}


def _listed(value: Any) -> list[Any]:
    """The short forms write a field's only text or choice without a list."""
    return value if isinstance(value, list) else [value] if value else []


def _typed_fields(records: list[Record]) -> set[str]:
    """Return the fields of a short form that may hold transcripts.

    It does not say which were typed, which chosen from a menu, and which came with the task. But
    JSON-MIN puts those of the form between `id` and `annotator`, and a menu's values repeat.
    """
    texts, of_form = defaultdict[str, list[str]](list), set[str]()
    for record in records:
        if {"id", "annotator"} <= set(keys := list(record)):
            of_form.update(keys[keys.index("id") : keys.index("annotator")])
        for name in record.keys() - _BOOKKEEPING:
            items = (
                str(x.get("text", "") if isinstance(x, dict) else x) for x in _listed(record[name])
            )
            texts[name] += [text for text in items if text and not re.match(r"/|\w+://", text)]
    named = {name for name in texts if "text" in find_columns((name,))}
    others = (name for name in texts if not find_columns((name,)))
    varied = {name for name in others if len(set(texts[name])) > len(texts[name]) / 2}
    usual, possible = named & {_USUAL_FIELD}, named | varied
    return (possible & of_form) | usual or named or (set() if of_form else possible)


def _from_short_form(record: Record, where: str, typed: set[str]) -> Annotation:
    """The short forms drop the times of texts, which must be paired with the regions in order."""
    if record.get("annotation_id", 0) in (None, ""):
        return Annotation(where, _plain_values(record), [])
    lists = {name: _listed(value) for name, value in record.items() if name not in _BOOKKEEPING}
    labelled = ([x for x in xs if isinstance(x, dict) and "labels" in x] for xs in lists.values())
    regions = max(labelled, key=len, default=[])
    speech = [region for region in regions if not is_noise(region["labels"])]
    results, unplaced = [], []
    for name, items in lists.items():
        kind, key = ("textarea", "text") if name in typed else ("choices", "choices")
        paired = next((some for some in (regions, speech) if len(some) == len(items)), None)
        for index, item in enumerate(items):
            value = item if isinstance(item, dict) else {key: [str(item)]}
            if paired:
                value = {time: paired[index][time] for time in ("start", "end")} | value
            if "start" not in value and (regions or items[1:]):
                unplaced.append(name)
            its_kind = "labels" if "labels" in value else kind
            results.append({"from_name": name, "type": its_kind, "value": value})
    data, time = _plain_values(record), str(record.get("updated_at") or "")
    return Annotation(where, data, _regions(results), time=time, unplaced=tuple(unplaced))
