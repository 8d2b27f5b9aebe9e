"""What each value of `lm.keep` gives away and what it costs, on a finished run.

usage: python tests/benchmarks/kept_ngrams.py RECIPE OUT [SYSTEM [SET ...]]

It counts the training sentences that chaining the n-grams gives back. With a system, it decodes
dev again with each model, tunes the weights there, and scores dev and any further sets. The system
must use the recipe's own `lm`. Nothing is trained, and nothing is written.
"""

import os
import sys
from collections import Counter, defaultdict
from pathlib import Path

from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.recogniser import Search
from mixphone.evaluate.errors import Tokens, score
from mixphone.evaluate.results import comparisons, extra_figures, results_table
from mixphone.evaluate.tuning import choose_weights
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.problems import Problems
from mixphone.recipe.file import RecipeFile
from mixphone.workflow import layout, stored
from mixphone.workflow.jobs.data import load_utterances
from mixphone.workflow.jobs.features import load_front_end
from mixphone.workflow.jobs.language import load_lexicon, read_text

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from chaining import chained

SHORTEST = 4  # words; a shorter sentence is often a stock phrase


def texts(recipe):
    known = load_lexicon(layout.VOCABULARY), load_utterances("train")
    for keep in ("all", "pairs", "repeated"):
        settings = recipe.lm.model_copy(update={"keep": keep})
        yield keep, read_text(settings, *known, Problems(), recipe.encoding)


def single_sentences(text):
    counts = Counter(tuple(map(text.lexicon.label, words)) for words in text.sentences)
    return {words for words, count in counts.items() if count == 1 and len(words) >= SHORTEST}


def decoded(recipe, recogniser, lexicon, ngrams, sets, tokens):
    """Each set's name and words, with the weights that dev chooses."""
    options = DecoderOptions(**recipe.decode.model_dump())
    decode = recogniser.decoder(Search(lexicon, ngrams, options, load_front_end().frame_seconds))
    for name in ("dev", *sets):
        found = dict(decode(stored.load_inputs(recogniser, lexicon, name)))
        if name == "dev":
            usual = Weights(options.lm_weight)
            weights, _ = choose_weights(found, stored.references(name), tokens, usual)
        yield name, {utterance: found[utterance].words(weights) for utterance in found}


def main(recipe, out, system=None, *sets):
    recipe = RecipeFile(path := Path(recipe).absolute()).recipe(path.parent)
    os.chdir(out)
    score_by = {code: one.score_by for code, one in recipe.languages.items() if one.score_by}
    scored, single = [], None
    for keep, text in texts(recipe):
        ngrams, single = text.ngrams(recipe.lm.order or 3), single or single_sentences(text)
        sizes, back = [len(grams.words) for grams in ngrams.orders], chained(ngrams) & single
        print(f"{keep}: n-grams {sizes}; gives back {len(back)} of {len(single)}", flush=True)
        if not system:
            continue
        recogniser, tokens = stored.load_system(system), Tokens.of(text.lexicon, score_by)
        for name, words in decoded(recipe, recogniser, text.lexicon, ngrams, sets, tokens):
            references, words = stored.references(name), defaultdict(list, words)
            scored.append(score(keep, name, references, {u: words[u] for u in references}, tokens))
            sure = {u: [(word, 0.5) for word in words[u]] for u in references}
            letters = extra_figures(references, sure, (), tokens)[1]
            table = results_table(scored[-1:], {})[["language", "error_rate"]]
            print(f"  {name}: WER {dict(table.values.tolist())}, CER {letters}", flush=True)
    for language in ("all", *recipe.languages) if scored else ():
        print(comparisons(scored, language).to_string(index=False))


if __name__ == "__main__":
    main(*sys.argv[1:])
