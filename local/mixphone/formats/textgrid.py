"""Praat's TextGrids. Both text forms are read, and the long one is written.

praatio's reader is not used: it gives no line numbers, and hides what a truncated file has lost.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mixphone.formats import marks
from mixphone.formats.annotations import Annotations, Heading, Span, Tier, tiers_of
from mixphone.formats.text_files import read_text
from mixphone.problems import FileError, Problems
from mixphone.transcript import Transcript

# To Praat, all but quoted texts and free-standing numbers is comment, so the two forms are one.
_TOKEN = re.compile(
    r'"(?P<text>(?:[^"]|"")*+)"|!.*|\[[^][\n]*+\]'
    r"|(?<![^\s=])(?P<number>[-+]?(?:\d{1,30}+(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d{1,2})?)(?!\S)"
)
_SHORTEST = 0.001  # seconds; Praat refuses a grid of no length
_NO_WORDS = "..."  # labels speech with no words, since an empty interval would be a pause
_INTERVALS = "IntervalTier"

Grid = dict[str, Any]  # as praatio has it, but a tier's entries are its "spans" or its "points"


def read(file: Path, encoding: str | None, problems: Problems) -> Annotations:
    content = read_text(file, encoding)
    return Annotations(parse_tiers(content, file), marks=marks.find_all(content))


def parse_tiers(content: str, file: Path) -> list[Tier]:
    """Return the tiers, of which those of points have no spans. `file` is only for messages."""
    return [
        Tier(as_shown(tier["name"]), [s._replace(text=as_shown(s.text)) for s in tier["spans"]])
        for tier in parse(content, file)["tiers"]
    ]


def parse(content: str, file: Path) -> Grid:
    """Return all that a file holds, with its texts as they are typed."""
    tokens = _Tokens(file, content)
    if not tokens.text().startswith("ooTextFile") or tokens.text() != "TextGrid":
        raise tokens.error("it is not a TextGrid")
    grid: Grid = {"xmin": tokens.number(), "xmax": tokens.number(), "tiers": []}
    for _ in range(int(tokens.number())):
        kind, name, _, _ = tokens.text(), tokens.text(), tokens.number(), tokens.number()
        spans, points = [], []
        for _ in range(int(tokens.number())):
            if kind == _INTERVALS:
                spans.append(Span(tokens.number(), tokens.number(), tokens.text(), tokens.where))
            else:
                points.append((tokens.number(), tokens.text()))
        grid["tiers"].append({"class": kind, "name": name, "spans": spans, "points": points})
    if tokens.advance():
        raise tokens.error("it has more tiers or intervals than it declares")
    return grid


class _Tokens:
    def __init__(self, file: Path, content: str) -> None:
        self._file, self._content = file, content
        self._matches = (match for match in _TOKEN.finditer(content) if match.lastgroup)
        self._line, self._place = 1, 0

    @property
    def where(self) -> str:
        return f"{self._file}:{self._line}"

    def error(self, cause: str) -> FileError:
        return FileError(self.where, cause, "open it in Praat, and use Save as text file")

    def advance(self) -> re.Match[str] | None:
        if match := next(self._matches, None):
            self._line += self._content.count("\n", self._place, match.start())
            self._place = match.start()
        return match

    def text(self) -> str:
        return self._next("text").replace('""', '"')

    def number(self) -> float:
        return float(self._next("number"))

    def _next(self, kind: str) -> str:
        if not (match := self.advance()):
            raise self.error("it is cut short, or not a TextGrid")
        if match.lastgroup != kind:
            raise self.error(f"a {kind} should be here, not {match[0][:40]!r}")
        return match[kind]


def render(transcript: Transcript, heading: Heading) -> str:
    tiers = [
        replace(tier, spans=[span._replace(text=span.text or _NO_WORDS) for span in tier.spans])
        for tier in tiers_of(transcript)
    ]
    return write(tiers, heading, transcript.duration)


def write(
    tiers: Sequence[Tier], heading: Heading, duration: float, into: Grid | None = None
) -> str:
    """Return a file of these tiers, after all those of `into`."""
    from praatio.utilities.textgrid_io import getTextgridAsStr

    grid = into or {"xmin": 0, "xmax": max(_SHORTEST, duration), "tiers": []}
    if heading.mark:  # Praat drops comments when it saves, but keeps the name of an empty tier
        tiers = [*tiers, Tier(heading.mark, [])]
    added = [{"class": _INTERVALS, "name": t.name, "spans": t.spans, "points": []} for t in tiers]
    every: list[dict[str, Any]] = [*grid["tiers"], *added]
    # The last frame is padded, so a word may end just after the recording.
    times = [time for tier in every for span in tier["spans"] for time in span[:2]]
    extent = {"xmin": min([grid["xmin"], *times]), "xmax": max([grid["xmax"], *times])}
    for tier in every:
        tier.update(extent, entries=tier["points"] or [span[:3] for span in tier["spans"]])
    return getTextgridAsStr({"tiers": every, **extent}, "long_textgrid", includeBlankSpaces=True)


def as_shown(text: str) -> str:
    """Return the text as Praat shows it, with a symbol for each trigraph."""
    return _TRIGRAPH.sub(lambda match: _SYMBOLS[match[1]], text)


# Praat's backslash trigraphs, such as \ng for ŋ. Each of these signs stands for an accent, after
# the letters that take it.
_ACCENTS = {
    '"': ("\u0308", "aeiouy"),
    "'": ("\u0301", "aceinosuyz"),
    "`": ("\u0300", "aeiou"),
    "^": ("\u0302", "aeiou"),
    "~": ("\u0303", "ano"),
    "<": ("\u030c", "cdegnrstz"),
    ";": ("\u0328", "ae"),
    ":": ("\u030b", "ou"),
    "o": ("\u030a", "au"),
    ",": ("\u0327", "c"),
    "!": ("\u0307", "z"),
}
# These have capitals, written with a capital: \Ae is Æ.
_CASED = """
ae æ  o/ ø  l/ ł  d- đ  th þ  al α  be β  ga γ  de δ  ep ε  ze ζ  et η  te θ  io ι  ka κ  la λ  mu μ
nu ν  xi ξ  on ο  pi π  ro ρ  si σ  ta τ  up υ  fi φ  ci χ  ps ψ  om ω
"""
_CONSONANTS = """
t. ʈ  d. ɖ  j- ɟ  gs ɡ  gc ɢ  ?- ʡ  ?g ʔ  mj ɱ  n. ɳ  nj ɲ  ng ŋ  nc ɴ  ff ɸ  bf β  tf θ  dh ð  l- ɬ
lz ɮ  sh ʃ  zh ʒ  s. ʂ  z. ʐ  cc ɕ  zc ʑ  jc ʝ  wt ʍ  gf ɣ  cf χ  ri ʁ  h- ħ  9e ʕ  hc ʜ  9- ʢ  h^ ɦ
vs ʋ  rt ɹ  r. ɻ  ht ɥ  ml ɰ  bc ʙ  rc ʀ  fh ɾ  rl ɺ  f. ɽ  l. ɭ  yt ʎ  lc ʟ  l~ ɫ  b^ ɓ  d^ ɗ  j^ ʄ
g^ ɠ  G^ ʛ  O. ʘ  |1 ǀ  |2 ǁ  |- ǂ  hj ɧ  ts ʦ  tS ʧ  dz ʣ  dZ ʤ  V^ ⱱ
"""
_VOWELS = """
i- ɨ  u- ʉ  mt ɯ  ic ɪ  yc ʏ  hs ʊ  e- ɘ  o- ɵ  rh ɤ  sw ə  ef ɛ  oe œ  er ɜ  kb ɞ  vt ʌ  ct ɔ  at ɐ
Oe ɶ  as ɑ  ab ɒ  ay ɒ  sr ɚ  id ɿ  ir ʅ
"""
_DIACRITICS = """
:f ː  .f ˑ  '1 ˈ  '2 ˌ  |f |  ap ʼ  hr ˞  _u ‿  ^h ʰ  ^H ʱ  ^j ʲ  ^w ʷ  ^g ˠ  ^9 ˁ  ^? ˀ  ^m ᵐ  ^n ⁿ
^N ᵑ  ^l ˡ  ^s ˢ  ^x ˣ  ^f ᶠ  ^y ʸ  ^Y ᶣ  ^M ᵚ  ^G ᶭ  |v \u0329  0v \u0325  vv \u032c  Tv \u031e
T^ \u031d  T( \u0318  T) \u0319  -v \u0320  +v \u031f  :v \u0324  ~v \u0330  Nv \u032a  Uv \u033a
Dv \u033b  nv \u032f  3v \u0339  cv \u031c  mv \u033c  0^ \u030a  '^ \u0301  `^ \u0300  -^ \u0304
~^ \u0303  v^ \u030c  ^^ \u0302  :^ \u0308  N^ \u0306  li \u0361  cn \u031a  ~< \u0334  '' \u030b
`` \u030f  -' \u1dc4  '- \u1dc7  `- \u1dc5  -` \u1dc6  rf \u1dc8  fr \u1dc9  x^ \u033d  wv \u032b
LI \u035c  // \u0338  -/ \u0336  ~/ \u0334  -5 ˥  -4 ˦  -3 ˧  -2 ˨  -1 ˩  |u ꜛ  |d ꜜ  NE ↗  SE ↘
NW ↖  SW ↙
"""
_HEBREW = """
?+ \u05d0  B+ \u05d1  G+ \u05d2  D+ \u05d3  H+ \u05d4  V+ \u05d5  Z+ \u05d6  X+ \u05d7  Y+ \u05d8
J+ \u05d9  K% \u05da  K+ \u05db  L+ \u05dc  M% \u05dd  M+ \u05de  N% \u05df  N+ \u05e0  S+ \u05e1
9+ \u05e2  P% \u05e3  P+ \u05e4  C% \u05e5  C+ \u05e6  Q+ \u05e7  R+ \u05e8  W+ \u05e9  T+ \u05ea
hI \u05b4  cE \u05b5  sE \u05b6  pA \u05b7  qA \u05b8  hO \u05b9  qU \u05bb  dq \u05bc
sU \u05d5\u05bc  vO \u05d5\u05b9
"""
_OTHERS = """
ss ß  s2 ς  t2 ϑ  f2 ϕ  o2 ϖ  FI ﬁ  FL ﬂ  !d ¡  ?d ¿  "l “  "r ”  << «  >> »  -- –  -h \u00ad  bs \\
un _  'a '  'p ′  "p ″  [f [  ]f ]  a_ ª  o_ º  eu €  Lp £  Y= ¥  fd ƒ  c/ ¢  cu ¤  SS §  || ¶  co ©
re ®  tm ™  TM ™  bu •  cl ♣  di ♦  he ♥  sp ♠  pf ☞  f5 ❀  dg °  -m −  +- ±  xx ×  .c ·  :- ÷  /d ∕
=/ ≠  =3 ≡  =~ ≅  ~~ ≈  <_ ≤  >_ ≥  oc ∝  no ¬  an ∧  or ∨  At ∀  Er ∃  .3 ∴  .. ⋯  oo ∞  Tt ⊥  O| ∅
ni ∩  uu ∪  c= ⊂  e= ∈  dd ∂  ox ⊗  o+ ⊕  su ∑  in ∫  Vr √  <- ←  -> →  <> ↔  <= ⇐  => ⇒  eq ⇔  ^| ↑
_| ↓  ^# ⇑  _# ⇓
"""


def _pairs(table: str) -> dict[str, str]:
    return dict(zip(table.split()[::2], table.split()[1::2], strict=True))


_LETTERS = _pairs(_CASED) | {
    letter + sign: unicodedata.normalize("NFC", letter + accent)
    for sign, (accent, letters) in _ACCENTS.items()
    for letter in letters
}
_SYMBOLS = {
    **{f"{sign} ": sign for sign in "%#^_$@"},  # which would otherwise set a style
    **_LETTERS,
    **{code.capitalize(): letter.upper() for code, letter in _LETTERS.items()},
    **_pairs(_CONSONANTS + _VOWELS + _DIACRITICS + _HEBREW + _OTHERS),
}
_TRIGRAPH = re.compile(rf"\\({'|'.join(map(re.escape, _SYMBOLS))})")
