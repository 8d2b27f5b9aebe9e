"""The jobs that make the lexicon and the language model."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from mixphone.files import write_text
from mixphone.lang.lexicon.building import build_lexicon
from mixphone.lang.lexicon.entries import LanguageFiles
from mixphone.lang.lexicon.lexicon import UNKNOWN_WORD, Lexicon
from mixphone.lang.lexicon.new_words import add_words
from mixphone.lang.lm import kneser_ney
from mixphone.lang.lm.arpa import read_arpa
from mixphone.lang.lm.ngram import NGramModel, one_word_model
from mixphone.lang.text.common_words import add_common_words
from mixphone.lang.text.inference import cut_words, decisions, infer_orthography
from mixphone.lang.text.labelling import Labeller
from mixphone.lang.text.note_inference import infer_conventions
from mixphone.lang.text.notes import Conventions
from mixphone.lang.text.orthography import Orthography, is_marker
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.lang.text.word_languages import learn_labeller, read_guessed
from mixphone.problems import Problems, some
from mixphone.recipe import schema
from mixphone.utterance import Utterance
from mixphone.workflow import layout
from mixphone.workflow.job import Job
from mixphone.workflow.jobs.data import load_utterances

SAMPLE = 1000  # utterances, which are enough to check a stated spelling


def make_lexicon(
    training: Sequence[Utterance],
    problems: Problems,
    languages: dict[str, schema.Language],
    spelling: schema.Spelling | None,
    word_languages: Path | None,
    encoding: str | None,
) -> Lexicon:
    """Return the recipe's lexicon. Without `spelling`, the training text decides the spelling."""
    codes = sorted(languages, key=lambda code: languages[code].guest)
    texts = [utterance.text for utterance in training]
    sample = texts[:: len(texts) // SAMPLE + 1]
    if spelling:
        orthography = Orthography(**spelling.model_dump())
        if words := cut_words(orthography, sample, codes):
            cause = f"words such as {some(words, most=5)} lose a mark that counts as punctuation"
            advice = "to keep it, list it under `spelling`, or write `format: 2` and no `spelling`"
            problems.warn("spelling", cause, advice)
    else:
        orthography = infer_orthography(texts, codes, Conventions())
        for line in decisions(orthography, texts):
            problems.warn("spelling", line, "this is a guess; to settle it, add the key `spelling`")
    if not orthography.conventions:
        _check_notes(orthography, sample, codes, problems)
    files = [LanguageFiles(c, **languages[c].model_dump(exclude={"score_by"})) for c in languages]
    return build_lexicon(files, training, problems, encoding, word_languages, orthography)


class Stated(NamedTuple):
    """Where a recipe states words' languages, besides its transcripts."""

    listed: list[str]  # the languages that have a lexicon or a list of words
    table: Path | None
    encoding: str | None


def make_labeller(text: Sequence[Utterance], stated: Stated) -> Labeller:
    guessed = read_guessed(stated.table, stated.encoding) if stated.table else set()
    return learn_labeller(load_lexicon(layout.LEXICON), text, stated.listed, guessed)


def _check_notes(
    orthography: Orthography, texts: list[str], codes: list[str], problems: Problems
) -> None:
    """Warn if a recipe that states no notes would learn words from what seem to be some."""
    if notes := infer_conventions(texts, codes).stated():
        written, said = (
            {word for text in texts for word, _ in spelt.split(text) if not is_marker(word)}
            for spelt in (orthography, replace(orthography, notes=notes))
        )
        if words := sorted(written - said):
            cause = f"{some(words, most=5)} would be learnt, but may be notes and no speech"
            advice = f"add `notes: {json.dumps(notes, ensure_ascii=False)}` under `spelling`"
            problems.warn("spelling", cause, advice)


def lexicon(
    job: Job,
    languages: dict[str, schema.Language],
    spelling: schema.Spelling | None,
    word_languages: Path | None,
    encoding: str | None,
) -> None:
    settings = (languages, spelling, word_languages, encoding)
    built = make_lexicon(load_utterances("train"), job.problems, *settings)
    write_text(layout.LEXICON, built.to_json())


def load_lexicon(path: Path) -> Lexicon:
    return _parsed(path.read_text(encoding="utf-8"))


_parsed = lru_cache(2)(Lexicon.from_json)  # with common words it takes a second, and jobs ask often


def transcripts(lexicon: Lexicon, utterances: Sequence[Utterance]) -> dict[str, list[int]]:
    """Return each utterance's words as indices into the lexicon, by the utterance's id."""
    tokeniser = Tokeniser(lexicon)
    return {u.id: list(map(lexicon.index, tokeniser(u.text, u.language))) for u in utterances}


def read_text(
    settings: schema.LanguageModel,
    lexicon: Lexicon,
    training: Sequence[Utterance],
    problems: Problems,
    encoding: str | None,
) -> kneser_ney.Text:
    """Return what n-grams are estimated from: the transcripts, `lm.text` and `lm.common`."""
    words = transcripts(lexicon, training)
    spoken = [(words[utterance.id], utterance.known_speaker) for utterance in training]
    files, lexicon = kneser_ney.read_sentences(lexicon, settings.text or [], problems, encoding)
    lexicon, common = add_common_words(lexicon, settings.common, problems)
    kept = kneser_ney.without_copies(spoken, files, settings.keep)
    return kneser_ney.Text(lexicon, kept, settings.vocabulary == "lexicon", common, settings.keep)


def make_ngrams(
    settings: schema.LanguageModel,
    lexicon: Lexicon,
    training: Sequence[Utterance],
    problems: Problems,
    encoding: str | None,
) -> tuple[NGramModel, Lexicon] | None:
    """Return the language model, and the lexicon with its words added; None if its file is bad."""
    if settings.arpa:
        model = read_arpa(settings.arpa, problems, encoding, lexicon.orthography)
    elif settings.words:
        words = kneser_ney.read_word_list(settings.words, problems, encoding, lexicon.orthography)
        model = one_word_model(words)
    else:
        text = read_text(settings, lexicon, training, problems, encoding)
        model, lexicon = text.ngrams(settings.order or kneser_ney.ORDER), text.lexicon
    if model is None:
        return None
    lexicon = add_words(lexicon, model.vocabulary, problems, "language model")
    known = {word for token in model.vocabulary for word in lexicon.lookup(token)} - {UNKNOWN_WORD}
    lost = [word.spelling for n, word in enumerate(lexicon.words) if n and n not in known]
    if not known:
        cause = "no word is in both the language model and the lexicon"
        advice = "check that `lm` and `languages` belong to the same corpus"
        problems.error(settings.arpa or settings.words or "lm", cause, advice)
    elif settings.arpa and lost:
        cause = f"it lacks {len(lost)} of the lexicon's words, which cannot be recognised"
        advice = "add them to the language model, or let `lm: {order: 3}` estimate one"
        problems.warn(settings.arpa, f"{cause}, such as {some(lost, most=5)}", advice)
    return model, lexicon


def ngrams(job: Job, settings: schema.LanguageModel, encoding: str | None) -> None:
    inputs = (load_lexicon(layout.LEXICON), load_utterances("train"))
    if made := make_ngrams(settings, *inputs, job.problems, encoding):
        made[0].save(layout.NGRAMS)
        write_text(layout.VOCABULARY, made[1].to_json())
