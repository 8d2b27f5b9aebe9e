"""The commands and links in the docs work, and their figures agree."""

import csv
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pympi
import pytest
import soundfile
import yaml

import mixphone
from mixphone.cli import main
from mixphone.cli.arguments import parser
from mixphone.recipe import effort, first_recipe
from mixphone.recipe.file import RecipeFile
from mixphone.workflow.plan import Plan

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]
# What the pieces of recipes in the docs take for granted.
SURROUNDINGS = """
format: 2
languages: {zh: {}, en: {guest: true}}
data: {train: train, dev: dev}
encoder: {name: openai/whisper-small}
systems: {mono: {step: mono}, tri: {step: tree, from: mono}, sat: {step: sat, from: tri}}
"""


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    lines = (line for block in blocks(page, "sh") for line in block.splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("mixphone ")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_commands_parse_and_links_lead_somewhere(page):
    for command in commands(page):
        arguments = vars(parser().parse_args(command))
        if arguments.get("root"):
            assert Plan.make(arguments["recipe"], arguments["root"]).systems
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_to_headings_find_them(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text("utf-8")):
        text = (page.parent / (target or page.name)).read_text("utf-8").lower()
        headings = (re.sub(r"[^\w -]", "", one) for one in re.findall(r"(?m)^#+ (.+)", text))
        assert anchor in {heading.replace(" ", "-") for heading in headings}, target


def figures(text):
    return set(re.findall(r"(?<![\w.])\d+\.\d+(?![\w.]\d|\d)", text))


def test_the_readmes_headlines_agree_with_their_one_home():
    readme, results, speed = (
        (ROOT / name).read_text("utf-8")
        for name in ("README.md", "docs/results.md", "docs/performance.md")
    )
    headlines = readme.partition("## Results")[2].partition("\n## ")[0]
    assert figures(headlines) <= figures(results) | figures(speed)
    rows = re.findall(r"(?m)^\| (`[\w-]+`)(.*)", headlines)
    assert rows
    for corpus, row in rows:
        about = "\n".join(line for line in results.splitlines() if corpus in line)
        assert figures(row) and figures(row) <= figures(about), corpus
    for page in set(PAGES) - {ROOT / "README.md", ROOT / "docs/results.md"}:
        text = page.read_text("utf-8")
        assert not any(pair in text for pair in re.findall(r"[\d.]+, [\d.]+", str(rows))), page


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_pieces_of_recipes_fit_the_schema(page, tmp_path):
    for block in blocks(page, "yaml"):
        piece = yaml.safe_load(block)
        keys = yaml.safe_load(SURROUNDINGS)
        systems = keys["systems"] | piece.get("systems", {})
        (path := tmp_path / "recipe.yaml").write_text(
            yaml.safe_dump(keys | piece | {"systems": systems}, sort_keys=False)
        )
        assert RecipeFile(path).recipe(tmp_path).systems.keys() == systems.keys()


def write_elan(path, tiers, text, seconds):
    file = pympi.Eaf()
    for tier in tiers:
        file.add_tier(tier)
    file.add_annotation(tiers[0], 0, int(1000 * seconds), text)
    file.to_file(str(path))


def lay_out_the_examples_files(corpus):
    """Write every file that an example names, and return the words of `interview.mp3`."""
    with (corpus / "train.tsv").open(encoding="utf-8") as file:
        first, *rows = list(csv.DictReader(file, delimiter="\t"))[:96]
    for folder, some in ("my-recordings", rows), ("stories", rows[::8]), ("field", rows[:2]):
        for row in some:
            (target := Path(folder, row["speaker"], row["id"])).parent.mkdir(
                parents=True, exist_ok=True
            )
            shutil.copy(corpus / row["audio"], target.with_suffix(".wav"))
            target.with_suffix(".txt").write_text(row["text"].capitalize() + ".", "utf-8")
    Path("interviews").mkdir()
    for number, row in enumerate(rows[:6]):
        audio = Path(shutil.copy(corpus / row["audio"], "interviews"))
        seconds = soundfile.info(audio).duration
        tiers = ["tx@Rosa", "interviewer"][:: 1 if number % 2 else -1]
        write_elan(audio.with_suffix(".eaf"), tiers, row["text"], seconds)
    Path("dataset").mkdir()
    clips = [{"audio": (corpus / r["audio"]).read_bytes(), "text": r["text"]} for r in rows[:6]]
    pd.DataFrame(clips).to_parquet("dataset/train-00000-of-00001.parquet")
    samples, rate = soundfile.read(corpus / first["audio"])
    for name in "interview.mp3", "talk.wav":
        soundfile.write(name, samples, rate)
    write_elan("talk.eaf", ["tx@Rosa", "tx@Juan"], "", len(samples) / rate)
    write_elan("interview.eaf", ["tx@Rosa"], first["text"], len(samples) / rate)
    Path("interview.txt").write_text(first["text"], "utf-8")
    Path("new-words.txt").write_text("bicicleta\nbicycle@en\n")
    Path("names.txt").write_text(first["text"].split()[-1], "utf-8")
    Path("new-speaker.csv").write_text(f"audio,text\ninterview.mp3,{first['text']}", "utf-8")
    return first["text"].split()


def test_the_examples_run(out, tmp_path, monkeypatch, capsys):
    """All but `review` and `export`, which have their own tests, further trainings,
    and those that download a checkpoint."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mixphone.recipe.init.has_torch", lambda: False)  # no download
    monkeypatch.setitem(effort.WITHOUT, "normal", effort.WITHOUT["quick"])
    monkeypatch.setattr(first_recipe, "COMMON", 300)
    words = lay_out_the_examples_files(out / "corpus")

    apart = ("review", "export")
    tutorial = [words for words in commands(ROOT / "docs/tutorial.md") if words[0] not in apart]
    for command in tutorial:
        assert main(command) == 0, command
    assert words[-1] in Path("transcripts/interview.TextGrid").read_text("utf-8")

    shutil.copy("my-recordings/exp/model.mixphone", ".")
    for command in (command for page in PAGES for command in commands(page)):
        downloads = "--checkpoint" in command
        if command not in tutorial and command[0] not in ("run", *apart) and not downloads:
            shutil.rmtree("transcripts", ignore_errors=True)
            assert main(command) == 0, command
    assert words[-1] in Path("filled/talk.eaf").read_text("utf-8")
    assert words[-1] not in mixphone.load("public.mixphone").transcribe("talk.wav").text.split()

    for page, printed in ("using", "TimedPhone("), ("project", "('es', 'en')"):
        capsys.readouterr()
        exec(*blocks(ROOT / f"docs/{page}.md", "python"))
        assert printed in capsys.readouterr().out
