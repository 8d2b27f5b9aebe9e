import pytest

from mixphone.prepare.asterisk import Unusable, read_scripts, tidy


def test_scripts_survive_an_untidy_file():
    text = (
        "\ufeff; heading: no prompt\r\n\r\n"
        "Letters/O: O\r\n"
        "vm-one: Primo. vm-two: Secondo.\n"
        "vm-two: vm-two: Due.\n"
        "menu: Ecco il menu: premi.\n"
        "empty:\n"
        "digits/0: cero\ndigits/0: diez\ndigits/0: cero\n"
    )
    assert read_scripts(text.encode()) == {
        "letters/o": ["O"],
        "vm-one": ["Primo."],
        "vm-two": ["Due."],
        "menu": ["Ecco il menu: premi."],
        "empty": [],
        "digits/0": ["cero", "diez"],
    }


@pytest.mark.parametrize(
    ("language", "script", "text"),
    [
        ("it", "...Premi 3, o 28!", "premi tre o ventotto"),
        ("it", "E' l'ultimo menu. (a beep follows)", "è l'ultimo menù"),
        ("it", "Quale? La chiocciola [@]", "quale la chiocciola"),
        ("es", "Número 16 de la PBX", "numero dieciseis de la p b x"),
        ("es", "Contrasena, contraseña, manana", "contraseña contraseña mañana"),
        ("fr", "Avez-vous 21 clés ?", "avez vous vingt et un clés"),
        ("en", "9 P.M.", "nine p m"),
        ("ru", "Нажмите 2 - или «решетку»", "нажмите два или решётку"),
    ],
)
def test_tidy(language, script, text):
    assert tidy(script, language) == text


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("[toni]", "not speech"),
        ("(2 secondi di silenzio)", "not speech"),
        ("<tone>", "not speech"),
        ("un beep", "not speech"),
        ("Il [tuo] nome", "brackets"),
        ("Non si pu? fare", "accented"),
        ("interno 4321", "number"),
        ("circa 2.5", "number"),
        ("audio 3D", "number"),
        ("premi #", "symbol"),
        ("vedi example.org", "symbol"),
        ("canale SIP", "acronym"),
    ],
)
def test_doubtful_scripts_are_refused(script, reason):
    with pytest.raises(Unusable, match=reason):
        tidy(script, "it")


def test_latin_letters_inside_russian_are_refused():
    with pytest.raises(Unusable, match="Latin"):
        tidy("нов" + "oe", "ru")
