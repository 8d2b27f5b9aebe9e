"""The scorer against two that share no code with it."""

import random
import re
import runpy
import shutil
import subprocess
from collections import Counter

import pytest

from mixphone.evaluate.errors import Tokens, align, distance, score
from mixphone.evaluate.results import by_language, error_kind
from mixphone.lang.lexicon.lexicon import Nonword, OptionalWord, Word

needs_sclite = pytest.mark.skipif(not shutil.which("sctk"), reason="NIST sctk is not installed")
SCLITE_KINDS = {"C": None, "S": "sub", "D": "del", "I": "ins"}


def words(tokens):
    """Read `(word)` as an optional word, and `(wo-)` as a fragment."""
    kinds = (Nonword if "-" in t else OptionalWord if "(" in t else Word for t in tokens)
    return [kind(token.strip("()"), "") for kind, token in zip(kinds, tokens, strict=True)]


def ours(reference, hypothesis):
    pairs = align(words(reference), words(hypothesis))
    return Counter(map(error_kind, pairs))


def sclite(folder, cases):
    for name, sentences in zip(["ref", "hyp"], zip(*cases, strict=True), strict=True):
        lines = (f"{' '.join(tokens)} (s_{i})\n" for i, tokens in enumerate(sentences))
        (folder / name).write_text("".join(lines))
    command = "sctk sclite -r ref trn -h hyp trn -i spu_id -D -F -o sgml stdout"
    output = subprocess.check_output(command.split(), cwd=folder, text=True)
    paths = dict(re.findall(r'<PATH id="\(s_(\d+)\)".*?>(.*?)</PATH>', output, re.DOTALL))
    return [
        Counter(SCLITE_KINDS[code] for code in re.findall(r"\b([CSDI]),", paths[str(i)]))
        for i in range(len(cases))
    ]


def errors(counts):
    return counts.total() - counts[None]


def with_errors(words, vocabulary, rng):
    """About a quarter wrong, mostly by substitution, as from a recogniser."""
    hyp = []
    for word in words:
        other = rng.choice(vocabulary)
        hyp += rng.choices([[word], [other], [], [word, other]], [75, 17, 4, 4])[0]
    return hyp


@needs_sclite
def test_sclite_counts_the_same_on_a_recognisers_kind_of_errors(tmp_path):
    rng = random.Random(0)
    vocabulary = [f"w{rank}" for rank in range(1, 500) for _ in range(500 // rank)]  # Zipf's law
    references = [rng.choices(vocabulary, k=rng.randint(1, 20)) for _ in range(1000)]
    cases = [(ref, with_errors(ref, vocabulary, rng)) for ref in references]
    assert [ours(*case) for case in cases] == sclite(tmp_path, cases)


@needs_sclite
def test_on_unrelated_sentences_sclite_rarely_differs_and_never_finds_fewer_errors(tmp_path):
    rng = random.Random(0)
    cases = [[rng.choices("abcde", k=rng.randint(0, 10)) for _ in "rh"] for _ in range(3000)]
    both = list(zip([ours(*case) for case in cases], sclite(tmp_path, cases), strict=True))
    assert all(errors(mine) <= errors(theirs) for mine, theirs in both)
    assert sum(mine != theirs for mine, theirs in both) < 0.01 * len(cases)


@needs_sclite
def test_sclite_counts_the_same_with_optional_words_and_fragments(tmp_path):
    rng, vocabulary, cases = random.Random(0), [f"w{n}" for n in range(100, 400)], []
    for _ in range(300):
        said = rng.choices(vocabulary, k=rng.randint(1, 12))
        written = [rng.choices([w, f"({w})", f"({w[:3]}-)"], [7, 2, 1])[0] for w in said]
        heard = [
            w
            for w, as_written in zip(said, written, strict=True)
            if w == as_written or rng.random() < 0.5
        ]
        cases.append((written, with_errors(heard, vocabulary, rng)))
    mine, theirs = [ours(*case) for case in cases], sclite(tmp_path, cases)
    assert mine == theirs
    assert list(map(errors, mine)) == [distance(*map(words, case)) for case in cases]


def test_an_optional_word_that_is_left_out_costs_no_letter_and_a_marker_is_no_token():
    tokens = Tokens()
    said, heard = words(["(ab)", "cd", "[noise]", "(ef)", "gh"]), words(["cd", "<unk>", "gh"])
    assert distance(tokens.letters(said), tokens.letters(heard)) == 0
    table = by_language(score("", "", {"u": said}, {"u": heard}, tokens))
    assert (table["tokens"][0], table["error_rate"][0]) == (4, 0)


@needs_sclite
def test_sclites_weights_can_cost_an_error(tmp_path):
    case = (list("abcxy"), list("xydef"))
    assert sclite(tmp_path, [case]) == [{"del": 3, None: 2, "ins": 3}]
    assert ours(*case) == {"sub": 5}


def test_the_independent_scorer_agrees_on_killkan(shared):
    tool = runpy.run_path(str(shared / "tools/score.py"))
    language = tool["languages"](shared / "corpora/killkan")
    references = tool["read_text"](shared / "corpora/killkan/test/text")
    rng, vocabulary = random.Random(0), [w for words in references.values() for w in words]
    hypotheses = {
        u: with_errors(words, vocabulary, rng) for u, words in list(references.items())[5:]
    }

    def tagged(text):
        return {u: [Word(w, language[w]) for w in words] for u, words in text.items()}

    table = by_language(score("", "", tagged(references), tagged(hypotheses), Tokens()))
    rates = dict(zip(table["language"], table["error_rate"], strict=True))
    expected = tool["error_rates"](references, hypotheses, language)
    assert rates["all"] == expected["all"]
    # Alignments that tie may charge an error to different languages.
    assert rates == pytest.approx(expected, abs=1)
