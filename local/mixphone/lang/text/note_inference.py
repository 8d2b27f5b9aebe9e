"""Working out from a text how it writes its notes. docs/transcripts.md gives the rules in words."""

from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import regex

from mixphone.corpus.languages import TRANSLATED_INTO, language_meant
from mixphone.formats.note_words import FILLERS, SOUNDS, UNCLEAR_WORDS
from mixphone.formats.text_files import canonical
from mixphone.lang.text.note_brackets import ENOUGH, MOSTLY, OFTEN, SOMETIMES, bracket_roles
from mixphone.lang.text.note_codes import ELEMENT, END, SPACED, START, pattern
from mixphone.lang.text.notes import FORM, PRECODE, Conventions, alone, cues_in, rules_of

RARE = 0.02  # of the tokens
FEW_WORDS = 200  # among so few distinct words, one seldom begins another by chance

PROSODY = ":=↑↓^`´¯ˊˋˆˇ˙|\N{COMBINING LOW LINE}"  # each is also a letter somewhere

_CHAT = pattern(
    rf"{START}(?:&[=+~\-]{SPACED}|\+(?:\.\.[.?]|//?[.?]|[<,^\"]){END})"
    r"|>\s\[\?\]|\[(?:/{1,3}|!!?|[<>]\d?|\*|x\s\d|(?::|=[!?]?|[*%+\-])\s[^\[\]]+)\]|@s:[a-z]{2}"
)
_CONVERSATION = pattern(
    rf"{START}(?:[.°·∙]h++|h++°|°{SPACED}[^°]{{0,80}}{SPACED}\W?°){END}"
    rf"|<<[^<>]++>[^<>]++>|{SPACED}\(h\){SPACED}|⌈[^⌈⌉]++⌉"
)
_UNCLEAR = pattern(
    rf"(?i:(?<!{SPACED})(?:x{{2,20}}+|[хχ]{{3,20}}+|yyy|www|ggg)(?!{SPACED}))"
    r"|([?*#_+×])\1{1,20}+"
)
_LONE_SIGNS = pattern(r"(?<!\S)([%+=$])\1?(?!\S)")  # the others are punctuation in any case
_FLAGGED = pattern(
    rf"(?<!\S)(?:(?P<sign>[#%+*~$&@]){SPACED}{{2,}}+|\p{{Lu}}{{5,}}+|UNK)(?![^\s.,;])"
)


def infer_conventions(
    texts: Iterable[str],
    codes: Sequence[str],
    known: Collection[str] = (),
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
    tags = _chat_tags(whole, codes) if names & {"chat", "forms"} else {}
    tags |= _markup_tags(whole, codes) if "markup" in names else {}
    found = Conventions(codes=sorted(names), tags={**tags, **usual.tags})

    rewritten = list(map(replace(found, tags={}).rewrite, lines)) if names else lines
    roles = dict.fromkeys(_unclear_words(rewritten), "unclear")
    roles |= bracket_roles(rewritten, known, usual.roles)
    plain = replace(found, codes=sorted(names - {"fragments"}), **_by_role(roles))
    said = list(map(plain.speech, lines))
    found = replace(found, **_by_role(dict(_bare_notes("\n".join(said), known)) | roles))

    marks = set(_ways_of_speaking(said, names))
    names |= marks & {"stress"}
    names |= {"fragments"} if _has_fragments("\n".join(said).lower(), known) else set()
    ignored = "".join(sorted({*usual.ignored, *marks} - {"stress", *"".join(known)}))
    return replace(found, codes=sorted(names), ignored=ignored)


def _by_role(roles: dict[str, str]) -> dict[str, Any]:
    return {role: sorted(e for e in roles if roles[e] == role) for role in roles.values()}


def _codes(text: str) -> Iterator[str]:
    for name in ("markup", "times", "pauses"):
        if any(found.search(text) for found, _ in rules_of(name)):
            yield name
    if has_chat := bool(_CHAT.search(text)):
        yield "chat"
    if _CONVERSATION.search(text):
        yield "conversation"
    # Where @ is a vowel, as in SAMPA, it stands before all sorts of letters.
    forms = [match["form"] for match in FORM.finditer(text)]
    others = len(regex.findall(r"@(?![a-z]{2,3}\b|s:)", FORM.sub("", text)))
    is_chat = has_chat or forms.count("s") > OFTEN * len(forms)
    if forms and is_chat and len(forms) >= MOSTLY * (len(forms) + others):
        yield "forms"


def _chat_tags(text: str, codes: Sequence[str]) -> dict[str, str]:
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


def _markup_tags(text: str, codes: Sequence[str]) -> dict[str, str]:
    """Match tags such as `<en>` and `<foreign lang="English">` with the user's languages."""
    openers = {
        " ".join(match["opener"].split()) for match in ELEMENT.finditer(text, overlapped=True)
    }
    choices = tuple(codes if codes[0] else TRANSLATED_INTO)
    tags = {tag: language_meant(regex.findall(r"[\w\-]+", tag)[-1], choices) for tag in openers}
    return {tag: code for tag, code in sorted(tags.items()) if code}


def _bare_notes(text: str, known: Container[str]) -> Iterator[tuple[str, str]]:
    """Yield the notes that have no brackets, such as `+`, `%laugh` and `APPLAUSE`, with their
    roles. The text's other notes are gone."""
    for signs, count in Counter(use[0] for use in _LONE_SIGNS.finditer(text)).items():
        # In a word it is a letter, and beside a number it is read aloud.
        is_said = regex.search(rf"(\w|\d )\{signs[0]}|\{signs[0]}(\w| \d)", text)
        if count >= ENOUGH and not (is_said or signs in known):
            yield signs, "remarks"
    by_sign = defaultdict[str, Counter[str]](Counter)
    for use in _FLAGGED.finditer(text):
        by_sign[use["sign"] or ""][use[0].lower().removeprefix(use["sign"] or "")] += 1
    for sign, words in by_sign.items():
        stock = words.keys() & (SOUNDS | UNCLEAR_WORDS | FILLERS)
        if not sign:  # capitals may be speech, unless only they write the word
            lower = _FLAGGED.sub("", text)
            notes = {
                w
                for w in stock
                if words[w] > 1 and not alone(w).search(lower) and not text.isupper()
            }
        else:
            notes = set(words) if sum(words[w] for w in stock) > OFTEN * words.total() else set()
        for word in notes:
            if sign + word not in known:
                yield sign + word, "unclear" if word in UNCLEAR_WORDS | FILLERS else "remarks"


def _unclear_words(lines: list[str]) -> Iterator[str]:
    """Yield the words such as `xxx` and `???` that stand for unclear speech."""
    text = "\0".join(lines).replace("\n", " ").replace("\0", "\n")
    spaces_questions = regex.search(r" \?(?!\S)", text)  # as French does
    has_centuries = text.count("XX") < ENOUGH or regex.search(r"\bX+[IV]+X?\b", text)

    def is_unclear(use: regex.Match[str]) -> bool:
        follows_word = bool(regex.search(r"\S $", text[max(use.start() - 2, 0) : use.start()]))
        after = text[use.end() : use.end() + 20]
        if use[0][0] == "?":
            return not (spaces_questions and follows_word and regex.match(r"$|\n| \p{Lu}", after))
        if not use[0].isalpha():  # alone on its line, it may only part two passages
            return len(use[0]) > 2 and bool(follows_word or regex.match(r" \S", after))
        is_address = regex.match(r"(?i) (dot|punto|point|punkt|ponto)\b", after)
        return not (is_address or (use[0] == "XX" and has_centuries))

    for word in sorted({match[0].lower() for match in _UNCLEAR.finditer(text)}):
        if any(map(is_unclear, alone(word).finditer(text))):
            yield word


def _ways_of_speaking(lines: list[str], codes: set[str]) -> Iterator[str]:
    """Yield the marks that show how a word was said, and `stress` if capitals do. Only a detailed
    transcript has them, and its words are also written without them."""
    text = " ".join(lines)
    drawn_out = r"\p{L}::" if "pauses" in codes else r"\p{L}:::"
    is_detailed = "conversation" in codes or regex.search(drawn_out, text)
    if not (is_detailed or codes & {"pauses", "chat"}):
        return
    without = str.maketrans(dict.fromkeys(PROSODY) | {"=": " "})
    tokens = Counter(regex.sub(r"@\w+|[.,;?!<>\"]", "", text).split())
    words = {token: token.lower().translate(without).split() for token in tokens}
    heard = Counter(word for token in tokens.elements() for word in words[token])
    for mark in [*PROSODY, "stress"]:
        found = rules_of(mark)[0][0] if mark == "stress" else pattern(regex.escape(mark))
        marked = {token: n for token, n in tokens.items() if words[token] and found.search(token)}
        # How often each marked word is written in another way. A letter keeps to its words.
        others = {t: min(heard[word] for word in words[t]) - n for t, n in marked.items()}
        optional = sum(n for token, n in marked.items() if others[token] > 0)
        regular = sum(n for t, n in marked.items() if n >= max(ENOUGH, SOMETIMES * others[t]))
        total = sum(marked.values())
        if optional - regular > OFTEN * total or (is_detailed and optional > SOMETIMES * total):
            yield mark


def _has_fragments(text: str, known: Container[str]) -> bool:
    """Return whether a final hyphen or slash breaks a word off, and is no letter or dash."""
    if not (uses := list(rules_of("fragments")[0][0].finditer(text))):
        return False
    heard, stems = Counter(cues_in(text)), Counter(use[0][:-1] for use in uses)
    # A speaker starts again after a fragment. The word before it shows how often chance would.
    restarts = 0
    for use in uses:
        stem, (start, end) = use[0][:-1], use.span()
        restarts += cues_in(text[end : end + 40])[0].startswith(stem)
        restarts -= cues_in(text[max(start - 40, 0) : start])[-1].startswith(stem)
    # Or else its letters are never a word, but begin one.
    starts = {word[:n] for word in heard for n in range(1, len(word))}
    cut = sum(n for s, n in stems.items() if heard[s] == n and s in starts and f"{s}-" not in known)
    is_telling = len(uses) < RARE * heard.total() or len(heard) < FEW_WORDS
    return restarts > SOMETIMES * len(uses) or (is_telling and cut > MOSTLY * len(uses))
