import gzip

import pytest

from mixphone.formats.text_files import read_lines, read_text
from mixphone.problems import InputError

CHINESE = "u1 我们在这个国家的时候\nu2 他说你是一个好人\n"


@pytest.fixture
def file(tmp_path):
    def write(data):
        (tmp_path / "text").write_bytes(data)
        return tmp_path / "text"

    return write


@pytest.mark.parametrize("text", ["u1 hello\n", CHINESE, "u1 ਸਤਿ ਸ੍ਰੀ ਅਕਾਲ नमस्ते 𠮷\n"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode_is_read_whatever_the_setting(file, text, codec):
    for data in text.encode(), f"\ufeff{text}".replace("\n", "\r\n").encode(codec):
        assert read_text(file(data)) == text
        assert read_text(file(gzip.compress(data)), "gbk") == text


def test_lines_end_only_at_cr_and_lf(file):
    data = " a\u2028b\x0cc \r\n\r\n\t\n\ufeffd\re\n\x1a".encode()
    assert list(read_lines(file(data))) == [(1, "a\u2028b\x0cc"), (4, "d"), (5, "e")]


def test_line_numbers_hold_in_a_long_file(file):
    lines = [(n, str(n)) for n in range(1, 40000)]
    assert list(read_lines(file("\n".join(line for _, line in lines).encode()))) == lines


@pytest.mark.parametrize(
    ("text", "codec"),
    [
        ("¿él está aquí mañana?", "latin-1"),
        ("dzień koń", "cp1250"),
        ("привет я", "cp1251"),
        ("aquí días", "mac-roman"),
        ("mañana está", "cp850"),
        (CHINESE, "gbk"),
        ("我們在這個國家的時候", "big5"),
        ("안녕하세요 반갑습니다", "euc-kr"),
        ("今日は良い天気です", "shift-jis"),
    ],
)
def test_a_code_page_is_never_guessed(file, text, codec):
    path = file(f"first\r\n{text}".encode(codec))
    with pytest.raises(InputError, match=r"text:2: .*not UTF-8.*--encoding.*`encoding`"):
        read_text(path)
    assert read_text(path, codec) == f"first\n{text}"


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        ("está\n".encode() + "aquí\n".encode("latin-1"), "latin-1", "text:2: .*others are"),
        (b"a\n\xff\n", "gbk", "text:2: .*neither UTF-8 nor gbk"),
        (b"\xff", "klingon", "unknown"),
        (gzip.compress(b"hello")[:-6], None, "cut short"),
        (b"RIFF\x24\x08\0\0WAVEfmt \x10\0\0\0\x01\0", "latin-1", "not plain text"),
        (b"u1 one two three\0\nu2 good days\n\n", None, "not plain text"),
        ("hello\n".encode("utf-16")[:-1], "latin-1", "UTF-16 text is damaged"),
    ],
)
def test_a_broken_file_is_named(file, data, encoding, message):
    with pytest.raises(InputError, match=message):
        read_text(file(data), encoding)


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    with pytest.raises(InputError, match="gone: no such file"):
        read_lines(tmp_path / "gone")
    with pytest.raises(InputError, match="directory"):
        read_text(tmp_path)


@pytest.mark.parametrize("text", ["u1 hello\n", CHINESE])
@pytest.mark.parametrize("codec", ["utf-16-le", "utf-16-be", "utf-32", "utf-32-be"])
def test_utf_32_and_utf_16_with_no_mark_are_read_once_they_are_stated(file, text, codec):
    with pytest.raises(InputError, match="--encoding"):
        read_text(path := file(text.encode(codec)))
    assert read_text(path, codec) == text


def test_latin_1_includes_the_punctuation_of_windows(file):
    assert read_text(file("l’été".encode("cp1252")), "latin-1") == "l’été"


def test_xml_may_declare_its_encoding(file):
    text = '<?xml version="1.0" encoding="ISO-8859-2"?><a>koń</a>'
    assert read_text(file(text.encode("iso-8859-2"))) == text
