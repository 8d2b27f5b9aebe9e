"""The commands and links in the docs work, and their figures agree."""

import csv
import re
import shlex
import shutil
from pathlib import Path

import pytest
import soundfile

from mixphone.cli import main
from mixphone.cli.arguments import parser
from mixphone.recipe import efforts
from mixphone.workflow.plan import Plan

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    lines = (line for block in blocks(page, "sh") for line in block.splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("mixphone ")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_commands_parse_and_links_lead_somewhere(page):
    for command in commands(page):
        arguments = vars(parser().parse_args(command))
        if not arguments.get("recipe", ".yaml").endswith(".yaml"):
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
    return set(
        re.findall(r"(?<![\w.])\d+\.\d+(?![\w.]\d|[\d†])", text)
    )  # † marks an earlier release's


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
        assert not figures(str(rows)) & figures(page.read_text("utf-8")), page.name


def test_the_tutorial_and_the_python_example_run(out, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mixphone.recipe.init.is_installed", lambda: False)  # no download
    monkeypatch.setitem(efforts.WITHOUT, "normal", efforts.WITHOUT["quick"])
    monkeypatch.setattr("mixphone.recipe.first_recipe.COMMON", 300)
    with (out / "corpus/train.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for row in rows[1:96]:
        target = Path("my-recordings", row["speaker"], row["id"])
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(out / "corpus" / row["audio"], target.with_suffix(".wav"))
        target.with_suffix(".txt").write_text(row["text"].capitalize() + ".", "utf-8")
    soundfile.write("interview.mp3", *soundfile.read(out / "corpus" / rows[0]["audio"]))
    Path("interview.txt").write_text(rows[0]["text"], "utf-8")
    Path("new-words.txt").write_text("bicicleta\nbicycle@en\n")
    Path("new-speaker.csv").write_text(f"audio,text\ninterview.mp3,{rows[0]['text']}", "utf-8")

    tutorial = commands(ROOT / "docs/tutorial.md")
    for command in tutorial:
        assert main(command) == 0, command
    assert all(command in tutorial for command in commands(ROOT / "README.md"))
    assert rows[0]["text"].split()[-1] in Path("transcripts/interview.TextGrid").read_text("utf-8")
    capsys.readouterr()
    exec(*blocks(ROOT / "docs/using.md", "python"))
    assert "TimedPhone(" in capsys.readouterr().out
