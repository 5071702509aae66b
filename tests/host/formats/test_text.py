import pytest
from hypothesis import given
from hypothesis import strategies as st

from csbench import InputError
from csbench._formats.text import decode_text

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encoding_and_line_ends_do_not_matter(encoding, end):
    text = 'title = "Größe 信号"\nn = 1\n'
    assert decode_text(text.replace("\n", end).encode(encoding), "f") == text


def test_a_code_page_is_refused_with_its_line():
    with pytest.raises(InputError, match=r"my\.toml: line 2 is not UTF-8.*save the file as UTF-8"):
        decode_text('n = 1\ntitle = "Größe"'.encode("cp1252"), "my.toml")


def test_binary_data_is_refused():
    with pytest.raises(InputError, match="binary data"):
        decode_text(bytes(range(32)), "f")


@given(st.binary())
def test_any_bytes_give_text_or_an_error_that_names_the_file(data):
    try:
        assert "\r" not in decode_text(data, "name")
    except InputError as error:
        assert str(error).startswith("name: ")
