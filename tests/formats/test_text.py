import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from diarena.errors import InputError
from diarena.formats import text
from diarena.formats.text import numbered_lines, read_text

SAMPLE = "name: 5 µg\n\nsecond line\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends_give_one_text(tmp_path, caplog, encoding, ending):
    (path := tmp_path / "a").write_bytes(SAMPLE.replace("\n", ending).encode(encoding))
    assert read_text(path) == SAMPLE
    assert not caplog.text


def test_a_windows_code_page_is_read_with_a_warning_that_names_the_line(tmp_path, caplog):
    (path := tmp_path / "a.gz").write_bytes(gzip.compress("a\n5 µg".encode("cp1252")))
    assert read_text(path) == "a\n5 µg\n"
    assert "line 2: this is not UTF-8" in caplog.text


def test_a_stray_byte_leaves_its_line_whole(tmp_path):
    (path := tmp_path / "a").write_bytes("é ".encode() + b"\xb5g")
    assert read_text(path) == "é µg\n"


@given(st.lists(st.text("aµ中 ", max_size=6)), st.sampled_from(["\n", "\r\n", "\r"]), st.data())
def test_the_size_of_blocks_changes_nothing(tmp_path_factory, lines, ending, data):
    path = tmp_path_factory.getbasetemp() / "blocks.txt"
    path.write_bytes(ending.join(lines).encode(data.draw(st.sampled_from(["utf-8", "utf-16"]))))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "BLOCK_BYTES", data.draw(st.integers(4, 9)))
        found = list(numbered_lines(path))
    assert found == [(at, line.strip()) for at, line in enumerate(lines, 1) if line.strip()]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a long first line\nb\0c", "line 2: a zero byte"),
        ("abc".encode("utf-16")[:-1], "damaged or cut off"),
        (b"x" * 200, "a line is longer than the limit"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 100)
    (path := tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(path)
