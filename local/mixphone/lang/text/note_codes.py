"""The fixed codes of transcription systems, as rules that rewrite a line to what was said.

While a line is rewritten, a line feed parts its written tokens. No rule adds or removes one, so
each token can be paired afterwards with what is left of it.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import regex

from mixphone.formats.stamps import ENCLOSED

# Control characters mark what the rules have found.
DOUBT, SURE = "\x02", "\x03"  # round words that may be left out
NONWORD = "\x04"  # before a fragment or a filler
UNCLEAR = "\x05"  # for unknown speech
WITHOUT_CONTROLS = str.maketrans("", "", DOUBT + SURE + NONWORD + UNCLEAR)

UNSPACED = r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Line_Break=SA}ー]"
SPACED = rf"[[\p{{L}}\p{{M}}]--{UNSPACED}]"  # a letter of a script that has spaces between words
START, END = r"(?<![^\s\x02<\[(⌈⌊=])", r"(?![^\s\x03>\]).,;?!⌉⌋=])"  # of a word

Rewrite = Callable[[regex.Match[str]], str]


def pattern(text: str) -> regex.Pattern[str]:
    return regex.compile(text, regex.V1)


def blank(match: regex.Match[str]) -> str:
    return " " + "\n" * match[0].count("\n")


def _doubtful(match: regex.Match[str]) -> str:
    return DOUBT + match["said"].strip("<>") + SURE + "\n" * match["code"].count("\n")


def _repeated(match: regex.Match[str]) -> str:
    said = match["said"].strip("<>")
    again = f" {' '.join(said.split())}" * (int(match["times"]) - 1)
    return said + again + "\n" * match["code"].count("\n")


def with_tag(text: str, tag: str) -> str:
    """Put a tag such as `@es` after each word that has none."""
    return _UNTAGGED.sub(rf"\g<0>{tag}", text)


def _tagged(match: regex.Match[str]) -> str:
    return with_tag(match["said"].strip("<>"), match["tag"]) + "\n" * match["code"].count("\n")


class Code(NamedTuple):
    meaning: str  # for the user
    rules: Sequence[tuple[str, str | Rewrite]]  # each pattern, and what takes its place


_BREAKS = rf"\s{DOUBT}{SURE}{UNCLEAR}"
_UNTAGGED = pattern(
    rf"(?<![^{_BREAKS}])(?=[^{_BREAKS}]*\p{{L}})[^{_BREAKS}@{NONWORD}]++(?![^{_BREAKS}])"
)
# As in `<en>the end</en>`. An ending that follows, as in `<en>end</en>ta`, is part of the word.
ELEMENT = pattern(
    r"(?P<opener>[<\[](?P<name>\w++)[^<>\[\]]*+[>\]])(?P<said>[\s\S]{0,400}?)"
    rf"[<\[]/(?P=name)(?::\w+)?[>\]](?P<ending>{SPACED}*+)"
)
_HOURS = r"(?<![\w:])\d{1,2}:\d\d:\d\d(?:[.,\-]\d{1,3})?(?![\w:])"
_BULLET = r"[\x15•·]\d+_\d+[\x15•·]"  # CHAT's milliseconds
_SCOPE = r"(?P<said><[^<>]*+>|(?<!\S)[^\s\[\]]++)"  # what a CHAT code in brackets applies to
_SECONDS = r"(?:ca\.\s?)?(?:\d:)?\d{1,2}(?:[.,]\d{0,3})?(?:\s?(?:s|se[ckg]s?)\.?)?|\.\d+"

CODES = {
    "forms": Code(
        "a tag in brackets is that of the words before it",
        [(rf"{_SCOPE}(?P<code>\s?\[(?P<tag>@s[:+&a-z]*)\])", _tagged)],
    ),
    "markup": Code(
        "tags as in XML are dropped, and the words between them stay",
        [(r"</[\w:]+>|\[/\p{L}+\]", "")],  # those that `ELEMENT` has not paired
    ),
    "times": Code(
        "time stamps are dropped",
        [("|".join([ENCLOSED.replace(" ", r"\s"), _HOURS, _BULLET]), blank)],
    ),
    "pauses": Code(
        "pauses are dropped",
        [
            (rf"\((\()?(?:\.{{1,3}}|…|-{{1,3}}|{_SECONDS})\)(?(1)\))", blank),
            (r"(?<!\S)•\s•(?:\s•)?(?!\S)|(?<=\)\))˙", blank),
        ],
    ),
    "chat": Code(
        "CHAT's codes are no words",
        [
            (rf"{_SCOPE}(?P<code>\s?\[\?\])", _doubtful),
            (rf"{_SCOPE}(?P<code>\s?\[x\s(?P<times>\d)\])", _repeated),
            (r"(?<!\[)>(?=\s?\[[/!:=%*<>^#e\"])", ""),  # its lone fellow is then punctuation
            (r"\[(?:[/!:=%*+<>^#\"?\-][^\[\]]*+|e)\]|(?<!\S)#++[\d_.:]*+(?!\S)", blank),
            (rf"{START}(?:&(?:=\s?|[*{{}}])[^\s>]*+|0{SPACED}[^\s>]*+)|^0(?=\s[.?!]|\s?$)", blank),
            (rf"{START}\+[/\"+<,^!=.?≈≋]*?([.?!]?){END}", r"\1"),
            (rf"{START}&\+((?:{SPACED}|')++)", rf"{NONWORD}\1-"),
            (rf"{START}&[\-~]?(?!\w+;)(?={SPACED})", NONWORD),
            (rf"(?<={SPACED})[+_](?={SPACED})|[‡„]", " "),
            (rf"↫[^↫\s]*↫|[↑↓]|(?<={SPACED})\^(?={SPACED})", ""),
        ],
    ),
    "conversation": Code(
        "GAT's and Jefferson's marks of breath, overlap and voice are no words",
        [
            (r"<<[^<>]{1,60}>", blank),
            (rf"{START}(?i:[.°·∙]h++|h++°|hh++){END}", blank),
            (r"\(h+\)|[⌈⌉⌊⌋]\d?|[°£∙⁎⁑∆∇↗↘→⇗⇘≈≋≠∾⤆⤇◉∬]+|!(?=\p{Lu}+!)|(?<=!\p{Lu}+)!", ""),
        ],
    ),
    "stress": Code(
        "capitals inside a word mark stress, and tell no words apart",
        [
            (
                rf"(?<!{SPACED})(?={SPACED}*?(?:\p{{Ll}}\p{{Lu}}|\p{{Lu}}{{2}}\p{{Ll}})){SPACED}++",
                lambda match: match[0].lower(),
            )
        ],
    ),
    "fragments": Code(
        "a word that breaks off is unknown speech, and may be left out",
        [(rf"{START}((?:{SPACED}|')++)[\-/]{END}", rf"{NONWORD}\1-")],
    ),
}
