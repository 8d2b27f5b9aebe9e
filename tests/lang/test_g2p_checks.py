import pytest

from mixphone.lang.lexicon.entries import LanguageFiles
from mixphone.lang.lexicon.g2p import doubt_of_voice, fault, read_aloud
from mixphone.lang.lexicon.lexicon import Word
from mixphone.lang.lexicon.new_words import add_words
from mixphone.lang.text.inference import infer_orthography


def phones(lexicon, spelling):
    (index,) = lexicon.lookup(spelling)
    return " ".join(lexicon.phones[p].name for p in lexicon.pronunciations[index][0].phones)


@pytest.mark.parametrize(
    ("voice", "word", "why"),
    [
        ("en-us", "собака", "names letters"),
        ("en-us", "fundിൽ", "changes language"),
        ("ja", "東京", "changes language"),
        ("es", "tɨka", "changes language"),
        ("cmn", "𠮷", "gives 11 phones"),
        ("en-us", "wwwwww", "gives 36 phones"),
        ("en-us", "www", ""),
        ("en-us", "1999", ""),
        ("fr-fr", "weekend", ""),
        ("cmn", "研究生", ""),
        ("si", "ප්\u200dරකාශ", ""),
        ("ru", "кто-нибудь", ""),
    ],
)
def test_a_pronunciation_is_tested(espeak, voice, word, why):
    assert fault(word, *read_aloud([word], voice)) == why


@pytest.mark.parametrize(
    ("voice", "words", "trusted"),
    [
        ("ja", "東京 大学 日本語 話す わたし テレビ", False),
        ("ja", "わたし テレビ はなす ねこ きょう", True),
        ("th", "น้ำ ไม้ ร้าน หนังสือ โรงเรียน เพื่อน ช้าง มา", False),
        ("my", "လမ်း ဈေး ဆရာ မနက် ခွေး ပန်း ညနေ လူ", False),
        ("hi", "mera naam kya hai tum kahan", False),
        ("hi", "मेरा नाम क्या है तुम कहाँ computer", True),
        ("ko", "학교에서 친구를 만났어요 오늘 날씨가 좋다", True),
        ("yue", "我哋 今日 去 飲茶 唔該", True),
        ("en-us", "the bbc said hmm it's a tv show", True),
    ],
)
def test_a_voice_is_tested_on_the_corpus_words(espeak, voice, words, trusted):
    assert (not doubt_of_voice(voice, words.split())) == trusted


def test_letters_stand_in_for_a_voice_that_cannot_read_the_language(espeak, build, problems):
    lexicon = build("น้ำ ไม้ ร้าน ช้าง", th=LanguageFiles("th", g2p="th"))
    assert phones(lexicon, "ร้าน") == "ร@th ้@th า@th น@th"
    assert lexicon.spellers[0].voice is None
    assert "voice th cannot read 3 of 4 words" in problems.render()


def test_letters_stand_in_for_one_wrong_pronunciation(espeak, build, problems):
    lexicon = build("la casa de tɨka", es=LanguageFiles("es", g2p="es"))
    assert phones(lexicon, "tɨka") == "t@es ɨ@es k@es a@es"
    assert phones(lexicon, "casa") == "k@es a@es s@es a@es"
    assert "changes language for 'tɨka'" in problems.render()


@pytest.mark.parametrize(
    ("host", "text", "word", "expected"),
    [
        ("ml", "ഒരു fund", "fundിൽ", "f@en ʌ@en n@en d@en i@ml l@ml"),
        ("hi", "मेरा bank", "bankों", "b@en æ@en ŋ@en k@en o\u0303@hi"),
        ("ko", "나는 bus", "bus를", "b@en ʌ@en s@en ɾ@ko ɯ@ko ɫ@ko"),
    ],
)
def test_each_part_of_a_word_of_two_scripts_has_its_own_language(
    espeak, build, problems, host, text, word, expected
):
    languages = {
        host: LanguageFiles(host, g2p=host),
        "en": LanguageFiles("en", g2p="en-us", guest=True),
    }
    lexicon = build(text, word, orthography=infer_orthography([text], [host, "en"]), **languages)
    assert phones(lexicon, word) == expected and lexicon.index(Word(word, "en"))
    assert not problems.render()


def test_a_stem_is_said_as_its_lexicon_says_it(build, problems):
    text = "дом fileы"
    orthography = infer_orthography([text, "file"], ["ru", "en"])
    lexicon = build(text, orthography=orthography, ru=LanguageFiles("ru"), en="file f aɪ l")
    assert phones(lexicon, "fileы") == "f@en aɪ@en l@en ы@ru"
    assert phones(add_words(lexicon, ["fileом"], problems), "fileом") == "f@en aɪ@en l@en о@ru м@ru"


def test_a_letter_has_its_name_as_a_further_pronunciation(espeak, build, problems):
    def ways(lexicon, spelling):
        (index,) = lexicon.lookup(spelling)
        return [
            (" ".join(lexicon.phones[p].symbol for p in way.phones), way.probability)
            for way in lexicon.pronunciations[index]
        ]

    lexicon = build("в сад это", ru=LanguageFiles("ru", g2p="ru"))
    assert ways(lexicon, "в") == [("f", 1), ("v", 0.5), ("v ɛ", 0.5)]
    assert ways(add_words(lexicon, ["с"], problems), "с") == [("s", 1), ("ɛ s", 0.5)]
