import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixphone.formats.text_files import read_lines, read_text
from mixphone.problems import InputError

CHINESE = "u1 我们在这个国家的时候\nu2 他说你是一个好人\n"
WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture
def file(tmp_path):
    def write(data):
        (tmp_path / "text").write_bytes(data)
        return tmp_path / "text"

    return write


@pytest.mark.parametrize("text", ["u1 hello\n", CHINESE, "u1 ਸਤਿ ਸ੍ਰੀ ਅਕਾਲ नमस्ते 𠮷\n"])
@pytest.mark.parametrize("codec", ["utf-8", *WIDE])
def test_unicode_is_read_whatever_the_setting(file, text, codec):
    for data in text.encode(codec), f"\ufeff{text}".replace("\n", "\r\n").encode(codec):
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
    [("¿él está aquí mañana?", "latin-1"), ("l’été à Noël", "cp1252"), (CHINESE, "gbk")],
)
def test_a_certain_code_page_needs_no_setting(file, text, codec):
    assert read_text(file(text.encode(codec))) == text


@pytest.mark.parametrize(
    ("text", "codec"),
    [
        ("ñuka", "latin-1"),  # or Polish ńuka
        ("dzień koń", "cp1250"),
        ("večer řeka", "cp1250"),
        ("teşekkür", "cp1254"),
        ("māja tēvs", "cp1257"),
        ("привет я", "cp1251"),
        ("aquí días", "mac-roman"),
        ("mañana está", "cp850"),
        ("你好", "gbk"),
        ("我們在這個國家的時候", "big5"),
        ("안녕하세요 반갑습니다", "euc-kr"),
        ("今日は良い天気です", "shift-jis"),
    ],
)
def test_an_uncertain_code_page_asks_for_the_setting(file, text, codec):
    path = file(f"first\r\n{text}".encode(codec))
    with pytest.raises(InputError, match=r"text:2: .*`encoding`"):
        read_text(path)
    assert read_text(path, codec) == f"first\n{text}"


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        ("está\n".encode() + "aquí\n".encode("latin-1"), "latin-1", "text:2: .*others are"),
        (b"a\n\xff\n", "gbk", "text:2: neither UTF-8 nor gbk"),
        (b"\xff", "klingon", "unknown"),
        (gzip.compress(b"hello")[:-6], None, "cut short"),
        (b"RIFF\x24\x08\0\0WAVEfmt \x10\0\0\0\x01\0", "latin-1", "not plain text"),
        (b"u1 one two three\0\nu2 good days\n\n", None, "not plain text"),
        ("hello\n".encode("utf-16")[:-1], None, "not plain text"),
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


@given(st.text(st.characters(categories=["L", "M", "N", "P"])), st.sampled_from(WIDE))
def test_wide_text_needs_no_byte_order_mark(tmp_path_factory, words, codec):
    path = tmp_path_factory.getbasetemp() / "wide"
    path.write_bytes(f"u1 {words}\n".encode(codec))
    assert read_text(path) == f"u1 {words}\n"
