"""Reading sentences back out of a language model, as a stranger with the model file could."""

from collections import defaultdict

from mixphone.lang.lm.ngram import END, START

LONGEST = 100  # tokens, since a chain may loop


def chained(model):
    """The sentences that come of following, from each stored beginning of a sentence, the
    likeliest stored n-gram after the longest history that has any."""
    following = defaultdict(list)
    for grams in model.orders[1:]:
        for (*history, word), logprob in zip(grams.words.tolist(), grams.logprob, strict=True):
            following[tuple(history)].append((logprob, word))
    likeliest = {history: max(words)[1] for history, words in following.items()}
    beginnings = [
        (*h, word) for h, words in following.items() if h[0] == START for _, word in words
    ]
    sentences = set()
    for chain in beginnings:
        while chain[-1] != END and len(chain) < LONGEST:
            histories = (chain[-n:] for n in range(len(model.orders) - 1, 0, -1))
            if (history := next((h for h in histories if h in likeliest), None)) is None:
                break
            chain = (*chain, likeliest[history])
        sentences.add(tuple(model.vocabulary[n] for n in chain if n not in (START, END)))
    return sentences
