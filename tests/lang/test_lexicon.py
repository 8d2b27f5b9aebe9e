from mixphone.lang.lexicon.lexicon import UNKNOWN_WORD, Lexicon, Word


def meanings(lexicon, token):
    return ["@".join(lexicon.words[index]) for index in lexicon.lookup(token)]


def test_json_round_trip(build):
    lexicon = build(es="año 0.5 a ɲ o\naño 1.0 a n o", en="no n oʊ")
    assert Lexicon.from_json(lexicon.to_json()) == lexicon


def test_phones_belong_to_a_language(build):
    names = [phone.name for phone in build(qu="a a", es="a a").phones]
    assert names == ["sil", "spn", "a@qu", "a@es"]


def test_lookup(build):
    lexicon = build(en="NO n o\nUS j u\nus ʌ s\nme@home m i", es="no n o\naño a ɲ o")
    assert meanings(lexicon, "No") == ["NO@en", "no@es"]
    assert meanings(lexicon, "NO@ES") == ["no@es"]
    assert meanings(lexicon, "ＡN\u0303O") == ["año@es"]
    assert meanings(lexicon, "US") == ["US@en"]
    assert meanings(lexicon, "us") == meanings(lexicon, "Us") == ["us@en"]
    assert meanings(lexicon, "me@home") == ["me@home@en"]
    assert lexicon.lookup("año@en") == lexicon.lookup("no@fr") == lexicon.lookup("") == ()
    assert lexicon.lookup("<UNK>") == (UNKNOWN_WORD,)


def test_a_label_leads_back_to_its_word_alone(build):
    lexicon = build(en="NO n o\nUS j u\nus ʌ s", es="no n o")
    labels = [lexicon.label(index) for index in range(len(lexicon.words))]
    assert labels == ["<unk>", "NO@en", "US", "us", "no@es"]
    assert [lexicon.lookup(label) for label in labels] == [(i,) for i in range(5)]


def test_index(build):
    lexicon = build(en="no n o")
    assert lexicon.index(Word("no", "en")) == 1
    assert lexicon.index(Word("no", "es")) == UNKNOWN_WORD
