import codecs
import locale
from pathlib import Path

import pytest

from ccaa_opt.errors import InputError
from ccaa_opt.io.text import read_text

pytestmark = pytest.mark.filterwarnings("error")

TEXT = '# Würfel, 30°\n[array]\nkind = "linear"\n'


@pytest.fixture(autouse=True)
def machine_without_code_page(monkeypatch):
    monkeypatch.setattr(locale, "getencoding", lambda: "UTF-8")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
def test_unicode_in_any_form_gives_the_same_text(save, mark, encoding, end):
    assert read_text(save(mark + TEXT.replace("\n", end).encode(encoding))) == TEXT


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("Größe 5 µm, 30°", "cp1252"),
        ("Антенна первого кольца", "cp1251"),
        ("Дадо Бесете", "cp1251"),
        ("アンテナ素子の表", "cp932"),
        ("第一个天线单元的位置", "gbk"),
    ],
)
def test_a_code_page_is_guessed_aloud(save, words, encoding):
    text = f"name,x\n{words},1\n"
    with pytest.warns(UserWarning, match=f"line 2.*{encoding}.*{words}"):
        assert read_text(save(text.encode(encoding))) == text


def test_a_windows_machine_tries_its_own_code_page(save, monkeypatch):
    monkeypatch.setattr(locale, "getencoding", lambda: "cp1250")
    with pytest.warns(UserWarning, match="cp1250"):
        assert read_text(save("Łódź".encode("cp1250"))) == "Łódź"


def test_a_stray_byte_spoils_no_other_letter(save):
    with pytest.warns(UserWarning, match="line 2"):
        assert read_text(save("λ\n".encode() + b"30\xb0")) == "λ\n30°"


def test_xml_is_read_as_it_declares(save):
    text = '<?xml version="1.0" encoding="windows-1251"?><a name="Я"/>'
    assert read_text(save(text.encode("cp1251"))) == text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bytes(range(256)) * 4, "binary data"),
        (bytes(1000), "binary data"),
        (TEXT.encode("utf-16")[:-1], "not valid UTF-16"),
    ],
    ids=["every byte", "zeros", "cut short"],
)
def test_what_is_no_text_is_refused(save, content, message):
    with pytest.raises(InputError, match=message):
        read_text(save(content))


def test_a_wrong_path_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: there is no such file"):
        read_text(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="not a valid path"):
        read_text(Path("a\0b"))


def test_the_size_limit_is_exact(save):
    assert len(read_text(save(b"1" * 10**6), megabytes=1)) == 10**6
    with pytest.raises(InputError, match="is over the limit of 1 MB"):
        read_text(save(b"1" * (10**6 + 1)), megabytes=1)
