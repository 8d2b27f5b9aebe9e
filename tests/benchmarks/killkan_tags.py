"""The language of each word of Killkan's sentences, as its makers tagged it.

    python tests/benchmarks/killkan_tags.py kc_killkan-ud-test.conllu > tags.tsv

The treebank is in github.com/ctaguchi/killkan. Its token lines split, drop or respell some words,
so they are paired with the sentence's words by their letters. A word with no partner has no tag.
"""

import re
import sys
import unicodedata
from collections import Counter
from difflib import SequenceMatcher
from pathlib import Path
from typing import NamedTuple

from mixphone.prepare.killkan import EPISODES, LEFT_OUT

TAGS = {"KC": "qu", "ES": "es", "MIXED": "mixed", "LANG3": "other"}


class Tagged(NamedTuple):
    word: str
    tag: str  # qu, es, mixed, other, or "" if it has none
    cut: int  # the letters in a mixed word's stem, or 0


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.lower())


def tag_sentence(block: str) -> list[Tagged]:
    letters, tags, whole_until = "", list[str](), 0
    for line in block.splitlines():
        if not (found := re.match(r"(\d+)(?:-(\d+))?\t(.*?)\t.*CSID=(\w+)", line)):
            continue
        if int(found[1]) <= whole_until:  # a part of a word that was given whole
            continue
        whole_until = int(found[2] or 0)
        form, tag = "".join(words_of(found[3])), TAGS.get(found[4], "")
        stem = re.search(r"CSPoint=([^§|]*)§", line)
        cut = len("".join(words_of(stem[1]))) if stem and tag == "mixed" else len(form)
        letters += form
        tags += [tag if n < cut else "ending" for n in range(len(form))]
    words = words_of(re.findall("# sent = (.*)", block)[0])
    said = "".join(words)
    placed = [""] * len(said)
    for a, b, size in SequenceMatcher(None, said, letters, False).get_matching_blocks():
        placed[a : a + size] = tags[b : b + size]
    tagged = []
    for word in words:
        own, placed = placed[: len(word)], placed[len(word) :]
        votes = Counter(tag for tag in own if tag)
        cut = own.index("ending") if "ending" in own else 0
        if 2 * votes.total() < len(word):
            tag = ""
        elif votes["mixed"]:
            tag = "mixed"
        elif own[0] == "es" and own[-1] == "qu":  # its ending is a token of its own
            tag, cut = "mixed", own.index("qu")
        else:
            tag = votes.most_common(1)[0][0].replace("ending", "qu")
        tagged.append(Tagged(word, tag, cut if tag == "mixed" else 0))
    return tagged


def read_tags(treebank: Path) -> dict[str, dict[str, list[Tagged]]]:
    """Return the words of each set's utterances."""
    text = unicodedata.normalize("NFC", treebank.read_text("utf-8"))
    sets: dict[str, dict[str, list[Tagged]]] = {name: {} for name in EPISODES}
    for block in text.split("# sent_id = ")[1:]:
        episode, number = map(int, block.partition("\n")[0].split("_"))
        key = f"ch{episode:02}_{number + 1:03}"
        for name, episodes in EPISODES.items():
            if episode in episodes and key not in LEFT_OUT and "[UNK]" not in block:
                sets[name][key] = tag_sentence(block)
    return sets


if __name__ == "__main__":
    print("set", "utterance", *Tagged._fields, sep="\t")
    for name, utterances in read_tags(Path(sys.argv[1])).items():
        for key, words in utterances.items():
            for word in words:
                print(name, key, *word, sep="\t")
