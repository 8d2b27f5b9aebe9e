import pytest

from mixphone.formats.stamps import without_stamps
from mixphone.formats.turns import decisions, turns


def told(text, **options):
    """Each line that has speech, as `speaker=speech`."""
    found = turns(text, **options)
    assert [turn.line for turn in found] == text.splitlines()
    return "|".join("=".join(filter(None, [t.speaker, t.said])) for t in found if t.said)


SPEECH = ["we left at 10:30", "Yes", "and he said: come back", "when was that", "No", "so it goes"]


@pytest.mark.parametrize(
    "layout",
    [
        "{name}: {text}\n",
        "{name} : {text}\n\n",
        "{name}：{text}\n",
        "**{name}:** {text}\n\n",
        "*{name}:\t{text}\n",
        "{n}  {name}:  {text}\n",
        "{name} (guest): {text}\n",
        "{name}:\n{text}\n",
        "[{name}] {text}\n",
        "【{name}】{text}\n",
        "{name}\t{text}\n",
        "{name}.- {text}\n",
        "{name}\n{text}\n\n",
        "{name}  0:{s}  \n{text}\n\n",  # Otter
        "**{name}** 0:{s}\n{text}\n",  # Teams
        "0:0:{s}.0 --> 0:0:{s}.900\n{name}\n{text}\n",
        "[{name}] 14:02:{s}\n{text}\n\n",  # Zoom
        "14:02:{s} {name}: {text}\n",
        "00:00:{s} {name}\n{text}\n",  # Word
        "{name} (00:{s}):\n{text}\n\n",  # Rev
        "{name}: 00:{s} {text}\n\n",
        "{name} [00:00:{s}] {text}\n\n",
        "{name} 00:00:{s}.717 {text}\n\n",
        "[00:00:{s}.120] - {name}\n{text}\n\n",
        "{name}\n00:{s}\n{text}\n\n",
        "{name}: {text} #00:00:{s}-5#\n\n",  # f4
        "(0:{s}-0:{s}) {name}: {text}\n",
        "00;00;{s};10 - 00;00;{s};20\n{name}\n{text}\n\n",
        "{n}\n00:00:{s},100 --> 00:00:{s},900\n{name}: {text}\n\n",
        "## {name}, 0:{s}\n{text}\n",
        "[{name} 00:00:{s}] {text}\n",
        "[{s}.5s] {name}> {text}\n",
        "{name} (0m{s}s): {text}\n",
        "{name}  10:{s} AM\n{text}\n\n",
        "{name} - Radio Sur: {text}\n",
        "00:00:{s}:10 - 00:00:{s}:20\n{name}\n{text}\n\n",
    ],
)
@pytest.mark.parametrize(
    "names", [("I", "B"), ("Speaker 1", "Ana de Souza"), ("说话人1", "李明"), ("سارة", "अनिल")]
)
def test_turns_are_found_in_each_layout_and_script(layout, names):
    said = [(names[n % 2], text) for n, text in enumerate(SPEECH)]
    text = "".join(
        layout.format(n=n + 1, s=f"{3 + 9 * n:02}", name=name, text=text)
        for n, (name, text) in enumerate(said)
    )
    assert told(text) == "|".join(map("=".join, said))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("INT: a b\nc\n\nGUEST:d e", "INT=a b|INT=c|GUEST=d e"),
        ("Speaker 1: a\nSpeaker 2: b: c", "Speaker 1=a|Speaker 2=b: c"),
        ("Speaker 1  0:02\na b", "Speaker 1=a b"),
        ("Teacher:\na\nb\nc\nTeacher:\nd", "Teacher=a|Teacher=b|Teacher=c|Teacher=d"),
        ("[00:01:02] A: a\nB (1:15): b\n[01:20] c", "A=a|B=b|B=c"),
        ("Al  0:01\nwill\nBo  0:03\nb\nWill  0:05\nc\nAl  0:07\nd", "Al=will|Bo=b|Will=c|Al=d"),
        ("Al  0:01\nOK: a\nBo  0:03\nb\nAl  0:05\nc", "Al=OK: a|Bo=b|Al=c"),
        ("p1: a\nb\np2: *c\np1: d", "p1=a|p1=b|p2=*c|p1=d"),
        ("甲：你好\n乙：好", "甲=你好|乙=好"),
        ("a: x\nb: y\na: z\nb: w", "a=x|b=y|a=z|b=w"),
        ("A: a\nB: b\nLook: c\nA: d\nB: 10:30", "A=a|B=b|B=Look: c|A=d|B=10:30"),
        ("Al: a\nBo: b\nCy: c\nAl: d\nBo: e", "Al=a|Bo=b|Cy=c|Al=d|Bo=e"),
        ("Al 0:01\nAt 10:30\nBo 0:05\nb\nAl 0:09\nc\nBo 0:12\nd", "Al=At 10:30|Bo=b|Al=c|Bo=d"),
        ("Yes #00:00:02-1#\nNo #00:00:04-0#\nYes #00:00:05-5#", "Yes|No|Yes"),
        ("[00:00:02] Yes\n[00:00:04] No\n[00:00:05] Yes\n[00:00:07] No", "Yes|No|Yes|No"),
        ("0:02\nWater\n0:04\nFire\n0:06\nEarth", "Water|Fire|Earth"),
        ("a (0:20) b [00:00:31] c (1:08) d", "a b c d"),
        ("0:01 a\n0:09 b\n10:30 came\n0:20 c", "a|b|10:30 came|c"),
        ("[0.00s -> 2.50s] a (1.5) b", "a (1.5) b"),
        ("Q. a b\nA. Yes.\nQ. c d\nA. e f", "Q=a b|A=Yes.|Q=c d|A=e f"),
        ("A:a\nB:b\nA:c\nB:d", "A=a|B=b|A=c|B=d"),
        ("甲「あ」\n乙「い」\n甲「う」\n乙「え」", "甲=「あ」|乙=「い」|甲=「う」|乙=「え」"),
        ("I: a (B: mhm) b. B: c\nB: tell I: d", "I=a (mhm) b. c|B=tell I: d"),
        ("15:00 a\n15:04 b\n15:09 c\n15:20 d\n15:31 e", "a|b|c|d|e"),
        ("Al: a\nBo: b\nCy: c\nDi: d\nEd: e", "Al=a|Bo=b|Cy=c|Di=d|Ed=e"),
        ("1. a\n2. b\n3. c\n4. 5 d", "a|b|c|5 d"),
        ("a 00:04 b 00:09 c\nd 01:15 e", "a b c|d e"),
        ("0:04\n4 seconds\na\n1:00\n1 minute\nb", "a|b"),
        ("Date: 3 May\nPlace: Loja\n\nAl: a\nBo: b\nAl: c\nBo: d", "Al=a|Bo=b|Al=c|Bo=d"),
        ("Al began taping\n\nAl  0:03\na\n\nBo  0:09\nb\n\nAl ended taping", "Al=a|Bo=b"),
        ("Our talk\n3 May\n\nAl  0:03\na\n\nBo  0:09\nb\n\nBy https://example.org", "Al=a|Bo=b"),
    ],
)
def test_labels_and_time_stamps_are_told_from_speech(text, expected):
    assert told(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Pay nirka: ari\nb\nc\nPay nirka: mana\nd",
        "Ma:dre a\nMa:dre b",
        "Listen: a",
        "10:30 came\nOne, two: three",
        "9:00 we get up\n10:30 we eat\n12:15 we sleep",
        "See You At 10:30\nfine\nhe ran it in 2:03:59\nJohn 3:16 has it",
        "we meet at 1:30\nno\nwell then at 1:45",
        "他说：“好”\n一\n二\n三\n他说：“不”\n四\n五",
        "[Music] a\n[Music] b\n[noise] c\n[noise] d",
        "[Laughs] a\nb\nc\n[Sighs] d\ne\nf",
        "Yes\nNo\nYes\nNo",
        "[Music] a\n[Applause] b\n[Music] c\n[Applause] d",
        "1\n2\n3\n4\n5",
        "PART ONE: a\n" + "b\n" * 9 + "PART TWO: c\n" + "d\n" * 9 + "WARNING: e",
        "a\n" * 5 + ("Hint: b\nc\nd\ne\nf\nTask: g\nh\ni\nj\nk\n" * 2).strip(),
        "Dijo: ven\nella dijo no\nél dijo sí\nDijo: vete\na\nb",
    ],
)
def test_colons_and_times_in_the_speech_stay(text):
    assert told(text) == text.replace("\n", "|")


def test_stamps_give_rough_times():
    text = "Al  0:03\na\nb\nBo  1:08\nc #00:01:12-5#\n[1:15.2 --> 1:01:16] d\nAl  1:01:20\ne"
    times = [(turn.start, turn.end) for turn in turns(text) if turn.said]
    assert times == [(3, None), (None, None), (68, 72.5), (75.2, 3676), (3680, None)]
    assert [turn.start for turn in turns("[0.5] a\n[1.2] b")] == [None, None]  # they time pauses
    assert without_stamps("[00:01:08] a #00:01:09-5# (1:16) 10:30") == "a 10:30"


def test_decisions_are_shown_and_can_be_overruled():
    text = "NATO: a [00:00:04]\nlistener: b"
    assert list(decisions(turns(text)).values()) == [["NATO"], ["[00:00:04]"]]
    assert told(text, stated={"NATO": False, "listener": True}) == "NATO: a|listener=b"
