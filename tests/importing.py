"""Tiny corpora for the importers, which open no audio: recordings are empty files."""

import zipfile
from xml.sax.saxutils import escape

import pympi

from mixphone.corpus.finding import find_utterances
from mixphone.corpus.folder import Folder, Reading
from mixphone.problems import Problems


def write(home, files):
    """`files` maps paths to text, or is a list of recordings."""
    for name in files:
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(files[name] if isinstance(files, dict) else "", "utf-8")


def imported(home, languages=("qu",), encoding=None, **options):
    folder = Folder(home, Reading(encoding, languages, **options), Problems())
    return folder, find_utterances(folder)


def texts(found):
    return sorted(entry.utterance.text for entry in found)


def lines(words, count=12):
    """Different sentences of four words."""
    words = words.split()
    return [
        " ".join(words[(n + k * (1 + n // len(words))) % len(words)] for k in range(4))
        for n in range(count)
    ]


def timed(texts, start=0.5, length=2.0):
    return [(4 * n + start, 4 * n + start + length, text) for n, text in enumerate(texts)]


def eaf(path, tiers):
    """Each tier has spans, or spans and pympi's keywords; `cv` gives it a controlled vocabulary."""
    document = pympi.Eaf()
    document.remove_tier("default")
    for name, tier in tiers.items():
        spans, keys = tier if isinstance(tier, tuple) else (tier, {})
        keys = {"ling": f"lt{len(document.tiers)}"} | keys
        kind = {"LINGUISTIC_TYPE_ID": keys["ling"]}
        kind |= {"CONTROLLED_VOCABULARY_REF": "cv"} if keys.pop("cv", False) else {}
        document.add_linguistic_type(keys["ling"], param_dict=kind)
        code = keys.pop("code", None)
        document.add_tier(name, **keys)
        document.tiers[name][2]["LANG_REF"] = code
        for start, end, text in spans:
            if "parent" in keys:
                document.add_ref_annotation(name, keys["parent"], round(1000 * start) + 1, text)
            else:
                document.add_annotation(name, round(1000 * start), round(1000 * end), text)
    write(path.parent, [path.with_suffix(".wav").name])
    document.to_file(str(path))


def ods(file, sheets):
    """Cells are text, numbers, or pairs of minutes and seconds."""

    def cell(value):
        if isinstance(value, tuple):
            kind = 'time" office:time-value="PT00H{:02}M{:06.3f}S'.format(*value)
        else:
            kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        text = f"<text:p>{escape(str(value))}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{text}</table:table-cell>'

    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + "</table:table>"
        for name, rows in sheets.items()
    )
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        content = f"<office:document-content>{tables}</office:document-content>"
        archive.writestr("content.xml", content)
    return file
