"""The plain-words advice that follows a run."""

import pandas as pd
import pytest

from mixphone.evaluate.outlook import outlook
from mixphone.utterance import Utterance


def said(speakers):
    return [Utterance(f"u{n}", "", "abc", who or f"u{n}") for n, who in enumerate(speakers)]


def advice(rate=20.0, minutes=10, train=("Ana", "Bo"), test=("Ana",), tokens=900, **keys):
    rows = [("dev", tokens, rate - 1), ("test", tokens, rate + 1), ("test.own", tokens, 0)]
    table = pd.DataFrame(rows, columns=["set", "tokens", "character_error_rate"])
    table = table.assign(system="ctc", language="all")
    sets = {"train": said(train), "dev": said(test), "test": said(test)}
    return " ".join(outlook(table, "ctc", sets, minutes, **keys))


@pytest.mark.parametrize(
    ("rate", "verdict"),
    [(4, "is worth using"), (20, "worth correcting"), (30, "are rough"), (120, "not worth using")],
)
def test_the_verdict_follows_the_letters_that_are_wrong(rate, verdict):
    assert verdict in advice(rate) and f"About {rate} in 100 letters" in advice(rate)


def test_twenty_minutes_buy_much_at_first_and_little_later():
    assert "between 14.4 and 17.0" in advice(minutes=10)
    assert "would change little" in advice(minutes=130)


def test_a_figure_from_few_words_or_known_speakers_has_a_caveat():
    assert "only 160 words" in advice(tokens=80) and "rough figure" not in advice()
    assert "has not heard" in advice() and "has not heard" in advice(train=[""], test=[""])
    assert "has not heard" not in advice(test=["Cy"])


def test_it_says_whose_speech_is_scarce_and_names_no_one_in_public():
    one, uneven = {"train": ["Ana"] * 4 + ["Bo"]}, {"train": ["Ana", "Bo"] * 3 + ["Di"]}
    assert "Ana has 80% of the training text" in advice(**one)
    assert advice(**uneven, test=["Cy"]).endswith("heard least of Cy, Di.")
    assert advice(train=[""] * 3, test=[""]).endswith("as many speakers as you can.")
    public = advice(**one, named=False) + advice(**uneven, named=False)
    assert "One speaker has 80%" in public and "Ana" not in public and "Di" not in public
