import base64
import re
from xml.etree import ElementTree

import pandas as pd
import pytest

from mixphone.lang.lexicon import Word
from mixphone.problems import Problem
from mixphone.report.page import write_report
from mixphone.scoring.alignment import score
from mixphone.scoring.results import results_table

AWKWARD = r"_<script>$\x$ 喜欢"


def report(path, name="tri", **changes):
    said = {name: [Word("hola", "es"), Word(name, name)], "u2": [Word("adiós", "es")]}
    heard = {name: [Word("ola", "es")], "u2": [Word("adiós", "es"), Word("hi", "en")]}
    scored = [
        score(name, name, said, heard, {name: "word"}),
        score("mono", name, said, {}, {name: "word"}),
    ]
    sizes = dict.fromkeys(["states", "gaussians", "frames", "failed", "retried", "floored"], 3)
    curve = {"iteration": [1, 2], "method": ["baum-welch", "viterbi"], "log_likelihood": [-9, -8]}
    arguments = {
        "title": name,
        "note": f"Synthetic speech. {name}",
        "best": name,
        "results": results_table(scored, {name: 1200}),
        "scored": scored,
        "training": pd.DataFrame({"system": name, "seconds": 1.0, **curve, **sizes}),
        "timings": pd.DataFrame(
            {"system": name, "stage": "train", "seconds": [20.5, 21.0], "peak_mb": [300, 400]}
        ),
        "systems": pd.DataFrame({"system": [name, "mono"], "from": ["mono", None]}),
        "problems": [Problem("skipped", f"text:3 {name}", f"no audio {name}", f"add it {name}")],
    }
    write_report(path, **(arguments | changes))
    return path.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return report(tmp_path_factory.mktemp("report") / "report.html")


def section(page, name):
    html = re.search(f'<section id="{name}">(.*?)</section>', page, re.DOTALL)[1]
    return " ".join(re.sub("<[^>]*>", " ", html).split())


def test_each_section_holds_its_figures(page):
    assert "tri 100.00" in section(page, "results")
    assert "Synthetic speech." in section(page, "results")
    assert "tri mono +0.00" in section(page, "comparisons")
    assert "said heard adiós adiós ∅ hi" in section(page, "errors")
    assert "tri mono mono –" in section(page, "systems")
    assert "tri 2 3 3 −8.00 3 3 6 6 2.0" in section(page, "training")
    assert "tri 41.5 41.5 400" in section(page, "timings")
    assert "text:3 tri: no audio" in section(page, "problems")


def test_the_page_refers_to_nothing_outside_it(page):
    assert all(link.startswith(("#", "data:")) for link in re.findall('(?:src|href)="(.*?)"', page))
    assert not re.search(r"<script|<link|url\(|@import", page)


def test_the_same_results_give_the_same_page(page, tmp_path):
    assert report(tmp_path / "report.html") == page


@pytest.mark.filterwarnings("error::UserWarning")
def test_users_text_stays_text(tmp_path):
    page = report(tmp_path / "report.html", AWKWARD)
    assert "<script" not in page
    assert r"_&lt;script&gt;$\x$ 喜欢" in page
    results, training = re.findall('base64,(.*?)"', page)
    for plot, times in ((results, 3), (training, 1)):  # as system, set and language; as system
        assert (
            list(ElementTree.fromstring(base64.b64decode(plot)).itertext()).count(AWKWARD) == times
        )


def test_parts_with_nothing_to_show_are_left_out(tmp_path):
    nothing = pd.DataFrame()
    page = report(tmp_path / "r.html", training=nothing, timings=nothing, scored=[], problems=[])
    assert not re.search('id="(training|timings|comparisons)"', page)
    assert "None were found" in section(page, "problems")
