"""Where a system's errors fall: by speaker, and on words that training had or lacked."""

from collections import Counter
from collections.abc import Container, Mapping

import pandas as pd

from mixphone.scoring.alignment import Scored
from mixphone.scoring.counts import charged, error_kind

SEEN, UNSEEN = "words that training has", "words that training lacks"


def breakdown(scored: Scored, trained: Container[str], speakers: Mapping[str, str]) -> pd.DataFrame:
    """Tokens, errors and WER of each group, the speakers with the most tokens first."""
    tokens, errors = Counter[str](), Counter[str]()
    for name, alignment in scored.alignments.items():
        speaker = [f"speaker {speakers[name]}"] if name in speakers else []
        for pair in alignment:
            for group in (SEEN if charged(pair)[0] in trained else UNSEEN, *speaker):
                tokens[group] += pair[0] is not None
                errors[group] += bool(error_kind(pair))
    groups = dict.fromkeys([SEEN, UNSEEN, *(group for group, _ in tokens.most_common())])
    rows = [(g, tokens[g], errors[g], 100 * errors[g] / tokens[g]) for g in groups if tokens[g]]
    return pd.DataFrame(rows, columns=["group", "tokens", "errors", "WER"])
