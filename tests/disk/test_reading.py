import gzip

import pytest

from crosscheck.disk.reading import read_text
from crosscheck.errors import InputError

TEXT = 'name = "Café €5"\nservers = 2\n'


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_ending_gives_the_same_text(tmp_path, encoding, ending):
    path = tmp_path / "a.toml"
    path.write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(path) == (TEXT, encoding == "cp1252")


def test_a_stray_byte_leaves_the_rest_of_utf8_alone(tmp_path):
    path = tmp_path / "a.toml"
    path.write_bytes(TEXT.encode() + b"# \xe9\x1a")
    assert read_text(path) == (TEXT + "# é", True)


NOT_TEXT = {
    "gzip": gzip.compress(TEXT.encode(), mtime=0),
    "every byte": bytes(range(256)),
    "zeros": bytes(64),
    "half a character": TEXT.encode("utf-16")[:-1],
}


@pytest.mark.parametrize("kind", NOT_TEXT)
def test_what_is_not_text_is_refused(tmp_path, kind):
    path = tmp_path / "a.toml"
    path.write_bytes(NOT_TEXT[kind])
    with pytest.raises(InputError, match=r"a\.toml: the file is not .*text"):
        read_text(path)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.toml: there is no such file"):
        read_text(tmp_path / "a.toml")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


def test_a_file_past_the_limit_is_refused(tmp_path):
    path = tmp_path / "a.csv"
    with path.open("wb") as file:
        file.truncate(256 * 2**20 + 1)
    with pytest.raises(InputError, match="256 MiB"):
        read_text(path)
