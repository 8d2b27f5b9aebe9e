import base64
import io
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import soundfile

from mixphone.evaluate.errors import Tokens, score
from mixphone.evaluate.report import clips, plots
from mixphone.evaluate.report.methods import GlobalTree, Sharing
from mixphone.evaluate.report.page import Choice, adaptation_curves, write_report
from mixphone.evaluate.results import results_table
from mixphone.gmm.ledger import Cause, Fate, Usage
from mixphone.kernels.tree import LEFT, Tree
from mixphone.lang.lexicon.lexicon import NON_SPEECH, Phone, Word
from mixphone.problems import Problem
from mixphone.recipe.steps.gmm import Mono
from mixphone.utterance import Utterance
from mixphone.workflow.jobs.report import _amounts

AWKWARD = r"_<script>$\x$ 喜欢"
PLAIN = {"sections": [], "training": pd.DataFrame()}  # spares most of the plots


def report(path, name="tri", **changes):
    """Writes the page to pass on at `path`, and returns the private one."""
    references = {name: [Word("hola", "es"), Word(name, name)], "u2": [Word("adiós", "es")]}
    hypotheses = {name: [Word("ola", "es")], "u2": [Word("adiós", "es"), Word("hi", "en")]}
    scored = [
        score(name, name, references, hypotheses, Tokens({name: "word"})),
        score("mono", name, references, {}, Tokens({name: "word"})),
    ]
    sizes = dict.fromkeys(["states", "gaussians", "frames", "failed", "retried", "floored"], 3)
    curve = {"iteration": [1, 2], "method": ["baum-welch", "viterbi"], "log_likelihood": [-9, -8]}
    phones = [*NON_SPEECH, Phone("a", "es", "a"), Phone("A", name, "a"), Phone(name, name, name)]
    phones.append(Phone("x", "es", "x"))
    distances = np.abs(np.arange(6.0)[:, None] - np.arange(6))
    unit, measured = np.array([0, 1, 2, 2, 4, 5]), np.arange(6) != 5
    question = np.array([0]), np.array([[~0, ~1]]), np.array([LEFT]), np.array([[1, 0, 0, 0, 1, 0]])
    arguments = {
        "sections": [
            *(Sharing(one, "kl", phones, unit, distances, measured) for one in (name, "b")),
            GlobalTree(name, Tree(np.zeros((6, 3), int), *question), phones, unit),
            Choice(name, pd.DataFrame({"all": [9, 7], "es": [8, 5.5]}, ["0.3", name]), name),
        ],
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
    write_report(path, private := path.with_name("private.html"), **(arguments | changes))
    return private.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return report(tmp_path_factory.mktemp("report") / "report.html")


def section(page, name):
    html = re.search(f'<section id="{name}">(.*?)</section>', page, re.DOTALL)[1]
    return " ".join(re.sub("<[^>]*>", " ", html).split())


def plot_texts(page, name):
    html = re.search(f'<section id="{name}">(.*?)</section>', page, re.DOTALL)[1]
    pictures = re.findall('xml;base64,(.*?)"', html)
    return [list(ElementTree.fromstring(base64.b64decode(plot)).itertext()) for plot in pictures]


def test_each_section_holds_its_figures(page):
    assert "tri 100.00" in section(page, "results")
    assert "Synthetic speech." in section(page, "results")
    assert "tri mono +0.00" in section(page, "comparisons")
    assert "reference hypothesis adiós adiós ∅ hi" in section(page, "errors")
    assert "tri mono mono –" in section(page, "systems")
    assert "tri 2 3 3 −8.00 3 3 6 6 2.0" in section(page, "training")
    assert "0.3 8.00 9.00 tri 5.50 7.00" in section(page, "choices")
    assert {"0.3", "tri", "es", "best on dev"} <= {*plot_texts(page, "choices")[0]}
    assert "tri 41.5 41.5 400" in section(page, "timings")
    assert "text:3 tri: no audio" in section(page, "problems")
    assert "2 states. Is the previous phone one of sil, tri@tri?" in section(page, "trees")


def test_it_opens_with_what_is_wrong(page, tmp_path):
    def advice(page):
        return "".join(re.findall('id="advice">(.*?)</ul>', page, re.DOTALL))

    assert "was skipped" in advice(page) and "No system uses a pretrained" in advice(page)
    assert "100% of the errors on dev are on words not seen in training" in advice(page)
    usage = Usage("train", np.array([Fate.USED, Fate.UNALIGNED]), np.ones(2), ("a <cause>",))
    sound = {"trained": {"hola", "tri", "hi"}, "encoded": True, "usage": usage, **PLAIN}
    found = advice(report(tmp_path / "report.html", **sound))
    assert found.count("<li>") == 1 and "1 of 2 utterances" in found and "&lt;cause&gt;" in found


def test_clusters_are_listed_and_equal_distances_drawn_once(page):
    text = section(page, "sharing")
    assert "tri , by KL distance: 4 phones in 3 units, 1 of them shared" in text
    assert "a@es a@es A@tri &nbsp; /a/ each on its own x@es tri@tri" in text
    assert "left out of the pictures: x@es" in text
    labels = text.partition("tri, b : KL distance")[2]
    assert "a@tri" in labels
    assert not re.search("x@es|sil", labels)
    assert len(plot_texts(page, "sharing")) == 2  # a histogram and a dendrogram


def test_the_page_refers_to_nothing_outside_it(page):
    links = re.findall('(?:src|href)="(.*?)"', page)
    assert [link for link in links if not link.startswith(("#", "data:"))] == ["report.html"]
    assert not re.search(r"<script|<link|url\(|@import", page)


def test_the_same_results_give_the_same_page(page, tmp_path):
    assert report(tmp_path / "report.html") == page


@pytest.mark.filterwarnings("error::UserWarning")
def test_users_text_stays_text(tmp_path):
    page = report(tmp_path / "report.html", AWKWARD)
    assert "<script" not in page
    assert r"_&lt;script&gt;$\x$ 喜欢" in page
    assert plot_texts(page, "results")[0].count(AWKWARD) == 2  # as system and language
    assert AWKWARD in plot_texts(page, "training")[0]
    assert f"mean within {AWKWARD}" in plot_texts(page, "sharing")[0]


def test_systems_that_differ_only_in_minutes_make_a_curve(tmp_path):
    keys = {"all": {}, "less": {"minutes": 1}, "other": {"minutes": 2, "iterations": 3}}
    steps = {name: Mono(step="mono", **own) for name, own in keys.items()}
    used = {"all": [Fate.USED] * 3, "less": [Fate.USED, Fate.SPARED], "other": [Fate.USED] * 2}
    usages = {
        name: Usage("train", np.array(own), np.full(len(own), 60.0), ())
        for name, own in used.items()
    }
    amounts = _amounts(steps, usages)
    assert amounts.to_numpy().tolist() == [["all", "all", 3], ["less", "all", 1]]
    page = report(tmp_path / "r.html", amounts=amounts.assign(system=["tri", "mono"]), **PLAIN)
    assert "minutes of training speech" in plot_texts(page, "learning")[0]


def test_systems_with_different_sets_sizes_and_adaptation(tmp_path):
    references = {f"u{i}": [Word("ciao", "it")] for i in range(10)}
    wrong = {"tri": 0, AWKWARD: 8, "map5": 3, "map50": 1}
    scored = [
        score(system, name, references, dict(list(references.items())[errors:]), Tokens())
        for system, errors in wrong.items()
        for name in (["test.own"] if system == "tri" else ["dev.it", "test.it"])
    ]
    results = results_table(scored, dict.fromkeys(wrong, 1000))
    systems = pd.DataFrame(
        [("map50", "adapt", AWKWARD, 50), ("map5", "adapt", AWKWARD, 5), ("tri", "tri", "", None)],
        columns=["system", "step", "from", "utterances"],
    )
    curve = adaptation_curves(results, systems)[["utterances", "error_rate"]]
    assert curve.to_numpy().tolist() == [[0, 80], [5, 30], [50, 10]]

    page = report(tmp_path / "r.html", results=results, scored=scored, systems=systems, **PLAIN)
    assert "<script" not in page
    assert "test.own : each utterance of test" in section(page, "results")
    assert "test.it : only the utterances of test" in section(page, "results")
    assert "map50 −20.0 −70.0 MB map5 −50.0 B" in section(page, "comparisons")
    (size,) = plot_texts(page, "size")
    assert {"test.it", AWKWARD, "map5", "map50"} <= set(size)
    assert AWKWARD in plot_texts(page, "adaptation")[0]


def test_a_logarithmic_axis_has_plain_numbers():
    plot = plots.occupancy({"es": np.array([1, 30, 2000])}, {"es": "red"})
    texts = ElementTree.fromstring(base64.b64decode(plot.partition(",")[2])).itertext()
    assert {"1", "10", "100", "1k"} <= set(texts)


def test_parts_with_nothing_to_show_are_left_out(tmp_path):
    nothing = pd.DataFrame()
    empty = dict.fromkeys(["scored", "problems", "sections"], ())
    page = report(tmp_path / "r.html", training=nothing, timings=nothing, **empty)
    assert re.findall('<section id="(.*?)"', page) == ["results", "errors", "systems", "problems"]
    assert "None were found" in section(page, "problems")


def test_errors_have_the_colours_of_their_languages(page):
    errors = page.partition("The worst utterances")[2]
    words = re.findall(r'<bdi style="color: (#\w+)" title="(\w+)">(\w+)<', errors)
    colour = {word: colour for colour, _, word in words}
    assert colour["hola"] == colour["ola"] == colour["adiós"]
    assert len({colour["hola"], colour["tri"], colour["hi"]}) == 3


@pytest.fixture
def tones(tmp_path):
    """Second i of the recording is a tone of 100 (i + 2) Hz."""
    pitch = np.repeat(100 * np.arange(2, 42), 8000)
    soundfile.write(tmp_path / "a.wav", np.sin(2 * np.pi * pitch.cumsum() / 8000) / 2, 8000)
    return str(tmp_path / "a.wav")


def sound(uri):
    """Its length in seconds and its pitch in Hz."""
    samples, rate = soundfile.read(io.BytesIO(base64.b64decode(uri.partition(",")[2])))
    return round(len(samples) / rate), np.abs(np.fft.rfft(samples, rate)).argmax()


def test_utterances_are_embedded_once_and_suspects_listed(tmp_path, tones):
    references = {name: [Word("ciao", "it")] for name in ("u", "gone")}
    scored = [score("tri", name, references, {}, Tokens()) for name in ("test.it", "test.own")]
    command = f"touch {tmp_path}/ran; cat {tones} |"
    train = [
        Utterance("u", tones, AWKWARD, "s", 5, 7, where="text:9"),
        Utterance("piped", command, "uno", "s"),
        Utterance("late", tones, "due", "s", 50, 51),
    ]
    test = [Utterance("u", tones, "", "s", 1, 2), Utterance("gone", f"{tones}.gone", "", "s")]
    names = ["u", "piped", "late", *map(str, range(30))]
    page = report(
        tmp_path / "r.html",
        results=results_table(scored, {"tri": 1}),
        scored=scored,
        utterances={"train": {u.id: u for u in train}, "test": {u.id: u for u in test}},
        suspects=pd.DataFrame({"utterance": names, "reason": "rushed", "score": np.nan}),
        **PLAIN,
    )
    players = re.findall('<audio id="(.*?)".*? src="(.*?)"', page)
    assert [sound(uri) for _, uri in players] == [(1, 300), (2, 700)]
    assert re.findall('href="#(clip.*?)"', page) == [players[0][0]]
    text = section(page, "suspects")
    assert (
        r"u · rushed _&lt;script&gt;$\x$ 喜欢 text:9 piped · rushed uno late · rushed due" in text
    )
    assert "the worst 20 of 33" in text
    assert not (tmp_path / "ran").exists()


def test_clips_are_bounded_and_the_lists_share_them(tones, monkeypatch):
    whole = Utterance("whole", tones, "", "s")
    clip = clips.clips([[whole]])[whole]
    assert clip.shortened and sound(clip.uri)[0] == 30 and len(clip.uri) < 125_000

    monkeypatch.setattr(clips, "BUDGET", 20_000)
    lists = [[Utterance(f"{name}{i}", tones, "", "s", i, i + 1) for i in range(9)] for name in "ab"]
    assert [utterance.id for utterance in clips.clips(lists)] == ["a0", "b0", "a1", "b1"]


def test_the_page_to_pass_on_has_no_name_path_audio_or_transcript(tmp_path, tones):
    """Yupanqui is a listed speaker. Tamia is named only by files, and Sisa only in speech."""
    home, said = "/home/tamia/field work, 2024", "kunan punlla Sisa Tamia Yupanquita rikurkani"
    gone = f"{home}/Yupanqui/Tamia and Yupanqui 07.wav"
    test = [Utterance(f"Tamia_{n}", tones, said, "Inés_Yupanqui", n, n + 1) for n in range(2)]
    test.append(Utterance("u", tones, "Sisa", "Li", 3, 4, where=f"{home}/Tamia.tsv:9"))
    words = [Word(word, "qu") for word in said.split() if word != "Sisa"]
    references = {"Tamia_0": words, "Tamia_1": words, "u": [Word("Sisa", "qu")]}
    system = "adapt_yupanqui"
    scored = [score(system, "test_ines", references, {}, Tokens())]
    cause = Cause("all have the word `Sisa`. It is said: s i s a", "Check it", frozenset())
    problems = [
        Problem("skipped", f"{home}/train.tsv:2", f"Tamia_2: {gone}: no such file", "find it"),
        Problem("skipped", f"{home}/a.xlsx[Tamia]:3", f"x: {gone}: bad ('Tamia.wav')", "find it"),
        Problem("skipped", r"C:\Users\tamia\a b\dev.tsv:4", "Tamia_3 has no transcript", "add it"),
        Problem("skipped", f"{home}/text:5", "x: sox Tamia.wav - |: it failed", str(cause)),
        Problem("warning", "test: Tamia_0", f"{said!r} is long", f"{home}/Dr. Tamia/a.tsv has it"),
    ]
    private = report(
        tmp_path / "report.html",
        system,
        title="Tamia",
        note=rf"From \\server\tamia\audio; read by INES. The encoder is in {home}/whisper",
        results=results_table(scored, {system: 1}),
        scored=scored,
        utterances=dict.fromkeys(["train", "test_ines"], {one.id: one for one in test}),  # noqa: RUF024
        suspects=pd.DataFrame({"utterance": ["u"], "reason": "rushes through Sisa"}),
        usage=Usage("train", np.array([Fate.UNALIGNED]), np.ones(1), (str(cause),)),
        problems=problems,
    )
    assert "Do not pass this page on" in private and "<audio" in private and gone in private
    assert "1 Inés_Yupanqui 2 2 2 Li 1 1" in section(private, "speakers")

    public = (tmp_path / "report.html").read_text(encoding="utf-8")
    pictures = [base64.b64decode(plot).decode() for plot in re.findall('xml;base64,(.*?)"', public)]
    whole = "".join([re.sub('data:image[^"]*', "", public), *pictures])
    private_things = r"yupanqui|tamia|sisa|s i s a|\bin[eé]s|_ines|home|field|users|server|<audio"
    assert not re.findall(f"(?i){private_things}|audio/|{re.escape(str(tmp_path))}", whole)
    assert "kunan punlla" not in section(public, "errors")
    assert "adapt_[1]" in plot_texts(public, "results")[0]
    assert "speaker 1 10 10 100.00 speaker 2 1 1 100.00" in section(public, "errors")
    assert "missed times kunan 2 punlla 2 rikurkani 2 recognised" in section(public, "errors")
    assert "train.tsv:2: … … [speaker 1] 07.wav: no such file" in section(public, "problems")
    assert "1 of the transcripts" in section(public, "suspects") and "private.html" in public
    assert all(
        link.startswith(("#", "data:")) for link in re.findall('(?:src|href)="(.*?)"', public)
    )
