"""The job that learns sentence marks and capitals."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from mixphone.decode.hypotheses import DecodedWord
from mixphone.evaluate.errors import Tokens, align
from mixphone.files import write_text
from mixphone.lang.text.orthography import is_marker
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.model.sentences import SentenceModel
from mixphone.training.sentences import Punctuation, learn_sentences, marked_words
from mixphone.utterance import Utterance
from mixphone.workflow import layout, stored
from mixphone.workflow.job import Job
from mixphone.workflow.jobs.data import load_utterances
from mixphone.workflow.jobs.language import load_lexicon


def train(job: Job, dev: dict[str, str]) -> None:
    """Learn the marks from train's text, and their pauses from the best system's words on its `dev`
    set. A corpus with no marks leaves an empty file."""
    tokeniser, text = Tokeniser(load_lexicon(layout.VOCABULARY)), ""
    read = (marked_words(u.text, u.language, tokeniser) for u in _in_order("train"))
    if (punctuation := Punctuation(lines := list(filter(None, read)))).is_used:
        best = stored.load_best()
        weights = stored.load_tuning(best).weights
        found = stored.load_hypotheses(best, layout.lattices(best, dev[best]))
        heard = {name: hypotheses.best(weights) for name, hypotheses in found.items()}
        pauses = pauses_at_breaks(_in_order("dev"), heard, punctuation, tokeniser)
        text = learn_sentences(lines, pauses, tokeniser.lexicon.orthography).to_json()
    write_text(layout.SENTENCES, text)


def load_sentences() -> SentenceModel | None:
    return SentenceModel.from_json(text) if (text := layout.SENTENCES.read_bytes()) else None


def _in_order(set: str) -> list[Utterance]:
    """Put each speaker's utterances in a recording together, in order of time."""
    return sorted(load_utterances(set), key=lambda u: (u.audio, u.known_speaker or "", u.start))


def pauses_at_breaks(
    utterances: Sequence[Utterance],
    heard: Mapping[str, Sequence[DecodedWord]],
    punctuation: Punctuation,
    tokeniser: Tokeniser,
) -> Iterator[tuple[str, float]]:
    """Yield the seconds between two recognised words, with the break that the transcript has there.

    Recognised words have the same errors of timing here as they will in `transcribe`.
    """
    tokens = Tokens(orthography=tokeniser.lexicon.orthography)
    last: dict[tuple[str, str | None], tuple[str | None, float]] = {}
    for utterance in utterances:
        line = marked_words(utterance.text, utterance.language, tokeniser)
        words = [w for w in heard.get(utterance.id, ()) if not is_marker(w.word.spelling)]
        turns = utterance.audio, utterance.known_speaker
        kind, end = last.pop(turns, (None, 0.0))
        if not (line and words and punctuation.holds_for(line)):
            continue
        if kind:
            yield kind, utterance.start + words[0].start - end
        breaks = punctuation.breaks(line)
        last[turns] = breaks[-1], utterance.start + words[-1].end
        pairs = align([word.word for word in line], tokens.words([word.word for word in words]))
        kinds, times = iter(breaks), iter(words)
        placed = [(said and next(kinds), found and next(times)) for said, found in pairs]
        for (kind, before), (_, after) in pairwise(placed):
            if kind and before and after:
                yield kind, after.start - before.end
