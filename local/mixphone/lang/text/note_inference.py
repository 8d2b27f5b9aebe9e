"""Working out from a text how it writes its notes. docs/transcripts.md gives the rules in words."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace

import regex

from mixphone.corpus.languages import language_meant
from mixphone.formats.text_files import canonical
from mixphone.lang.text.note_codes import END, SPACED, START, UNSPACED, pattern
from mixphone.lang.text.note_words import FILLERS, SOUNDS, UNCLEAR_WORDS
from mixphone.lang.text.notes import (
    FORM,
    PRECODE,
    TEXT,
    Conventions,
    alone,
    bracketed,
    cues_in,
    in_order,
    is_within_word,
    rules_of,
)

MOSTLY, OFTEN, SOMETIMES = 0.75, 0.5, 0.25  # shares of a mark's uses
RARE = 0.02  # of the tokens
ENOUGH = 3  # uses of a bracket, to overrule what a model's corpus meant by it
MANY = 50  # uses of a bracket; remarks would repeat themselves by then
FEW_WORDS = 200  # among so few distinct words, one seldom begins another by chance

BRACKETS = [
    "(())",
    "()",
    "[[]]",
    "[]",
    "{{}}",
    "【】",
    "〔〕",
    "〖〗",
    "⟦⟧",
    "⟨⟩",
    "⌈⌉",
    "⌊⌋",
    "♪♪",
    "♫♫",
]
# These are letters in some transliterations, so they count only if they mostly come in pairs.
MAY_BE_LETTERS = ["<<>>", "<>", "{}", "****", "**"]
# These more often quote or stress speech, so they count only where they hold remarks.
MAY_QUOTE = ["《》", "〈〉", "##", "%%", "////", "//", "__", "~~", "++", "||", "$$", "@@"]
PROSODY = ":=°↑↓^`´¯ˊˋˆˇ£!_⁎∆∇↗↘→⇗⇘≈≋◉☺∬"

_CHAT = pattern(
    rf"{START}(?:&[=+~\-]{SPACED}|\+(?:\.\.[.?]|//?[.?]|[<,^\"]){END})"
    r"|\[(?:/{1,3}|!!?|[<>]\d?|\*|(?::|=[!?]?|[*%+\-])\s[^\[\]]+)\]|@s:[a-z]{3}"
)
_CONVERSATION = pattern(
    rf"{START}(?:[.°·]h+|h+°|°{SPACED}[^°]{{0,80}}{SPACED}\W?°){END}|<<[^<>]+>[^<>]+>|{SPACED}:::"
)
_UNCLEAR = pattern(rf"(?i:(?<!{SPACED})(?:x{{2,}}|y{{3}}|w{{3}})(?!{SPACED}))|([?*#_+×])\1++")
_UNIT = pattern(rf"{SPACED}++(?:['’]{SPACED}++)*|{UNSPACED}++")


def infer_conventions(
    texts: Iterable[str],
    codes: Sequence[str],
    known: Container[str] = (),
    usual: Conventions | None = None,
) -> Conventions:
    """`codes` are the languages, the main one first, or a single "" if they are not known.

    For a text that is given to a model, `known` are that model's words in lower case, and `usual`
    the conventions of its corpus, which hold unless the text shows otherwise.
    """
    usual = usual or Conventions()
    lines = [canonical(line) for text in texts for line in text.splitlines()]
    whole = "\n".join(lines)
    names = {*usual.codes, *_codes(whole)}
    tags = _tags(whole, codes) if names & {"chat", "forms"} else {}
    found = Conventions(codes=sorted(names), tags={**tags, **usual.tags})

    rewritten = list(map(replace(found, tags={}).rewrite, lines)) if names else lines
    lists = defaultdict(list)
    for entry, role in _roles(rewritten, known, usual.roles).items():
        lists[role].append(entry)
    found = replace(found, **{role: sorted(entries) for role, entries in lists.items()})

    said = list(map(replace(found, codes=sorted(names - {"fragments"})).speech, lines))
    heard = Counter(cues_in("\n".join(said)))
    marks = list(_ways_of_speaking(said, names))
    names |= {"stress"} & set(marks)
    names |= {"fragments"} if _has_fragments("\n".join(said), heard, known) else set()
    ignored = "".join(sorted({*usual.ignored, *marks} - {"stress"}))
    return replace(found, codes=sorted(names), ignored=ignored)


def _codes(text: str) -> Iterator[str]:
    for name in ("times", "pauses"):
        if any(found.search(text) for found, _ in rules_of(name)):
            yield name
    if _CHAT.search(text):
        yield "chat"
    if _CONVERSATION.search(text):
        yield "conversation"
    # Where @ is a vowel, as in SAMPA, it stands before all sorts of letters.
    forms = [match["form"] for match in FORM.finditer(text)]
    others = len(regex.findall(r"@(?![a-z]{2,3}\b|s:)", FORM.sub("", text)))
    has_chat = _CHAT.search(text) or any(form.partition(":")[0] == "s" for form in forms)
    if has_chat and forms and len(forms) >= MOSTLY * (len(forms) + others):
        yield "forms"


def _tags(text: str, codes: Sequence[str]) -> dict[str, str]:
    """Match CHAT's codes of languages with the user's. A bare `@s` means the other language."""

    def meant(label: str) -> str | None:
        return language_meant(label, tuple(codes)) if codes[0] else label

    forms = {match["form"] for match in FORM.finditer(text)}
    # A word of `eng+spa` has its stem's language, and one of `eng&spa` may be of either.
    tags = {
        f"@{form}": meant(form[2:].partition("+")[0])
        for form in forms
        if form.startswith("s:") and "&" not in form
    }
    tags |= {f"[- {label}]": meant(label) for label in set(PRECODE.findall(text))}
    if "s" in forms and codes[1:]:
        tags |= {f"{k} @s": codes[0] for k in tags if k[0] == "[" and tags[k] == codes[1]}
        tags["@s"] = codes[1]
    tags |= {f"@{code}": code for code in codes if code in forms}  # our own tag, such as `@si`
    return {written: code for written, code in sorted(tags.items()) if code}


def _roles(lines: list[str], known: Container[str], usual: dict[str, str]) -> dict[str, str]:
    """Return the role of each kind of bracket, and of each word that marks a note."""
    found, outside = {}, lines
    for opener, closer in in_order(map(_entry, [*BRACKETS, *MAY_BE_LETTERS, *MAY_QUOTE])):
        if not (before := "\n".join(outside).count(opener)):
            continue
        pair, both = bracketed(opener, closer), opener + closer
        uses = [match for line in outside for match in pair.finditer(line)]
        is_paired = len(uses) * (1 + (opener == closer)) >= MOSTLY * before
        if both in BRACKETS or (is_paired and not _joins_letters(uses)):
            found[opener, closer] = uses
            outside = (
                [pair.sub(" ", line) for line in outside] if both not in MAY_QUOTE else outside
            )
    heard = Counter(unit for line in outside for unit in _units(line, singles=True))
    roles = dict(usual)
    for (opener, closer), uses in found.items():
        is_quote = opener + closer in MAY_QUOTE
        inside = Counter(u for use in uses if is_quote for u in _units(use["inside"], singles=True))
        judged = _judge(uses, heard - inside, known, "(" in opener)
        if is_quote and not _holds_remarks(uses, judged[TEXT]):
            continue
        entries = {opener + cue + closer: role for cue, role in judged.items()}
        roles = roles | entries if len(uses) >= ENOUGH else entries | roles
    return dict.fromkeys(_unclear_words(lines, known), "unclear") | roles


def _entry(pair: str) -> str:
    return pair[: len(pair) // 2] + TEXT + pair[len(pair) // 2 :]


def _joins_letters(uses: list[regex.Match[str]]) -> bool:
    """Return whether the closing marks mostly stand before a letter, as letters would."""
    return sum(bool(pattern(SPACED).match(use.string, use.end())) for use in uses) > len(uses) / 2


def _holds_remarks(uses: list[regex.Match[str]], role: str) -> bool:
    """Return whether marks that may be quotes hold sounds, or else stand apart from the words and
    repeat a few things that are never said."""
    insides = Counter(use["inside"].lower() for use in uses)
    if not all(map(_UNIT.search, insides)):
        return False
    if sum(n for inside, n in insides.items() if _stock(inside)) > OFTEN * len(uses):
        return True
    is_spaced = all(pattern(SPACED).search(inside) for inside in insides)
    return is_spaced and role == "remarks" and len(uses) >= ENOUGH * len(insides)


def _units(text: str, singles: bool = False) -> Iterator[str]:
    """Yield a text's words. An unspaced script gives pairs of characters in their place."""
    for word in _UNIT.findall(text.lower()):
        if len(word) == 1 or not pattern(UNSPACED).match(word):
            yield word
        else:
            yield from map(str.__add__, word, word[1:])
            yield from word if singles else ()


def _stock(inside: str) -> str:
    """Return the word in a bracket that names a sound or unclear speech, if there is one."""
    cues = cues_in(inside)
    return next((cue for cue in cues if cue in SOUNDS or _is_unclear(cue)), "")


def _is_unclear(cue: str) -> bool:
    return cue in UNCLEAR_WORDS or not cue.strip("?x")


def _judge(
    uses: list[regex.Match[str]], heard: Counter[str], known: Container[str], is_round: bool
) -> dict[str, str]:
    """Return the role of one kind of bracket under TEXT, and the words that give it another."""
    insides = Counter(use["inside"] for use in uses if not is_within_word(use))
    within = Counter(unit for inside in insides.elements() for unit in _units(inside))
    # The share of speech that is words which the rest of the text has too.
    coverage = 1 - sum(n == 1 for n in heard.values()) / max(heard.total(), 1)

    def is_usual(unit: str) -> bool:
        return unit in FILLERS or within[unit] <= ENOUGH * (heard[unit] + (unit in known))

    def likeness(inside: str) -> float:
        if _stock(inside) and len(cues_in(inside)) <= 3 and not is_common(_stock(inside)):
            return 0
        units = list(_units(regex.sub(r"\w+-(?!\S)", "uh", inside)))  # a fragment is speech
        return sum(map(is_usual, units)) / max(len(units), 1)

    def is_common(word: str) -> bool:
        return heard[word] >= within[word] > 0

    cues = {
        cue: "unclear"
        for inside in insides
        for cue in cues_in(inside)
        if _is_unclear(cue) and len(cues_in(inside)) <= (1 if cue.startswith("x") else 6)
        if not is_common(cue) or cue.startswith("x")
    }
    rest = {i: n for i, n in insides.items() if not cues.keys() & set(cues_in(i))}
    if not (total := sum(rest.values())):
        return {TEXT: "remarks" if insides else "spoken", **cues}
    share = sum(n * likeness(inside) for inside, n in rest.items()) / total / max(coverage, OFTEN)
    repeats = sum(sorted(rest.values())[-5:]) + sum(n for i, n in rest.items() if _stock(i))
    is_varied = total >= MANY and repeats < SOMETIMES * total  # such as another language's words
    plain = sum(n for inside, n in rest.items() if likeness(inside) == 1) / total
    if share < MOSTLY and plain < SOMETIMES * coverage + 0.05 and not is_varied:
        return {TEXT: "remarks", **cues}
    for inside, count in rest.items():
        words = cues_in(inside)
        is_strange = count > 1 or (len(words) > 1 and coverage > MOSTLY) or not inside.strip(".…-")
        if not likeness(inside) and (_stock(inside) or (is_strange and not is_varied)):
            cues[_stock(inside) or max(words, key=len)] = "remarks"
    return {TEXT: "doubtful" if is_round or share < MOSTLY else "spoken", **cues}


def _unclear_words(lines: list[str], known: Container[str]) -> Iterator[str]:
    """Yield the words such as `xxx` and `???` that stand for unclear speech."""
    text = "\0".join(lines).replace("\n", " ").replace("\0", "\n")
    for word in sorted({match[0].lower() for match in _UNCLEAR.finditer(text)}):
        places = [m.span() for m in alone(word).finditer(text)]
        around = [(text[max(a - 20, 0) : a], text[a:b], text[b : b + 20]) for a, b in places]
        if word not in known and any(_is_no_word(*use, text) for use in around):
            yield word


def _is_no_word(before: str, word: str, after: str, text: str) -> bool:
    if word[0] == "?":  # French puts a space before its question marks
        ends = regex.search(r"\w $", before) and regex.match(r"$|\n| \p{Lu}", after)
        return not (ends and " ?\n" in f"{text}\n".replace(" ? ", " ?\n"))
    if not word.isalpha():  # alone on its line, it may only part two passages
        return len(word) > 2 and bool(regex.search(r"\w $", before) or regex.match(r" \w", after))
    if word == "XX":  # or a century
        return text.count("XX") >= ENOUGH and not regex.search(r"\bX+[IV]+X?\b", text)
    return not regex.match(r"(?i) (dot|punto|point|punkt|ponto)\b", after)


def _ways_of_speaking(lines: list[str], codes: set[str]) -> Iterator[str]:
    """Yield the marks that show how a word was said, and `stress` if capitals do. Only a detailed
    transcript has them, and its words are also written without them."""
    text = unicodedata.normalize("NFC", " ".join(lines))
    is_detailed = "conversation" in codes or regex.search(r"\p{L}::", text)
    if not (is_detailed or codes & {"pauses", "chat"}):
        return
    tokens = Counter(regex.sub(r"@\w+|[.,;?]", "", text).split())
    plain = Counter(word for t in tokens.elements() if (word := t.lower()).isalpha())
    without = str.maketrans(dict.fromkeys(PROSODY) | {"=": " "})
    stressed = rules_of("stress")[0][0]
    for mark in [*PROSODY, "stress"]:
        has = stressed.search if mark == "stress" else pattern(regex.escape(mark)).search
        marked = {t: n for t, n in tokens.items() if has(t) and (mark != "!" or t[0] == "!")}
        bare = regular = 0
        for token, count in marked.items():
            words = token.lower().translate(without).split()
            others = min((plain[word] for word in words), default=count) - count * token.isalpha()
            bare += count * (others > 0)
            regular += count * (count >= max(ENOUGH, OFTEN * others))
        total = sum(marked.values())
        if total and bare >= OFTEN * total and (is_detailed or regular < OFTEN * total):
            yield mark


def _has_fragments(text: str, heard: Counter[str], known: Container[str]) -> bool:
    """Return whether a final hyphen breaks a word off, and is no letter or dash."""
    uses = list(rules_of("fragments")[0][0].finditer(text.lower()))
    stems = Counter(use[0][:-1] for use in uses)
    following = (use.string[use.end() : use.end() + 40].split()[:2] for use in uses)
    restarts = sum(
        any(word.startswith(use[0][:-1]) and word != use[0] for word in words)
        for use, words in zip(uses, following, strict=True)
    )
    starts = {word[:n] for word in heard if stems for n in range(1, len(word))}
    cut = sum(n for s, n in stems.items() if heard[s] == n and s in starts and f"{s}-" not in known)
    is_telling = len(uses) < RARE * heard.total() or len(heard) < FEW_WORDS
    return restarts > SOMETIMES * len(uses) or (is_telling and cut > MOSTLY * len(uses))
