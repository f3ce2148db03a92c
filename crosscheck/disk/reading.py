"""The one place where a user's file is read, and where its bytes become text."""

import codecs
import gzip
import io
import os
import re
import zlib
from typing import NamedTuple

from crosscheck.errors import InputError

LARGEST_FILE = 256 * 2**20
# What kind of file it is gets judged from so many bytes or characters at its start.
SAMPLE_SIZE = 4096
GZIP_SIGNATURE = b"\x1f\x8b"

# The mark of UTF-32 begins with that of UTF-16, so it is tried first.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python's "surrogateescape" keeps a byte that is not UTF-8 as the character 0xDC00 + byte.
ESCAPED_BYTES_AS_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1a]")
# A name in another code page, read as Windows-1252, has signs and runs of accented letters.
GARBLED = re.compile(r"^[^\0-\x7f]{2}$|[^\0-\x7f]{3}|[^\0-\x7fÀ-ÖØ-öø-ÿŒœŠšŽž\xa0\u2013\u2019€£]")


class Decoded(NamedTuple):
    text: str  # It has no byte-order mark, and its lines end in line feeds.
    assumed_code_page: bool  # The file is not Unicode, and so was read as Windows-1252.


def read_text(path: str | os.PathLike[str]) -> Decoded:
    """Read a text file. One that is missing, binary or larger than 256 MiB raises InputError."""
    try:
        return decode(read_bytes(path))
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Read a whole file. The errors leave it to the caller to name the file."""
    if os.path.isdir(path):
        raise InputError("this is a folder; name a file")
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size > LARGEST_FILE:
                data = b""
            elif size:
                data = file.read()
            else:  # A pipe or a device has no size, and may have no end.
                data = file.read(LARGEST_FILE + 1)
    except FileNotFoundError:
        raise InputError("there is no such file") from None
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError("this is not a valid file name") from None
    if max(size, len(data)) > LARGEST_FILE:
        raise InputError(f"the file is larger than the limit of {LARGEST_FILE >> 20} MiB")
    return data


def unpack(data: bytes) -> bytes:
    """Return what a gzip file holds, which has the same limit as a file. Other data is kept."""
    if not data.startswith(GZIP_SIGNATURE):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as file:
            unpacked = file.read(LARGEST_FILE + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"the gzip file is damaged or cut short ({error}); copy or compress it again"
        ) from None
    if len(unpacked) > LARGEST_FILE:
        raise InputError(f"the file unpacks to more than the limit of {LARGEST_FILE >> 20} MiB")
    return unpacked


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    """Decode by the byte-order mark, or else by `encoding`, or else by what the bytes look like."""
    assumed_code_page = False
    encoding = _marked_encoding(data) or encoding or _unmarked_utf16(data)
    if encoding:
        text = _decode_as(data, encoding)
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            # Byte by byte, so that one stray byte does not garble a file that is otherwise UTF-8.
            text = data.decode(errors="surrogateescape").translate(ESCAPED_BYTES_AS_WINDOWS_1252)
            assumed_code_page = True
    # Joined files have a mark in the middle, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if _looks_binary(text):
        raise InputError("the file is not text; unpack it if it is compressed, or save it as text")
    return Decoded(text, assumed_code_page)


def _marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in BYTE_ORDER_MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 with no mark, in which every other byte of a digit or separator is 0."""
    sample = data[:SAMPLE_SIZE]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    fewer, more = sorted([even_zeros, odd_zeros])
    are_common = more > len(sample) / 16
    are_one_sided = more > 4 * fewer
    if not (are_common and are_one_sided):
        return None
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(
            f"encoding {encoding!r} is not known; use a name such as utf-8, cp1252 or shift_jis"
        ) from None
    except ValueError as error:
        position = getattr(error, "start", 0) + 1
        raise InputError(
            f"the file is not {encoding} text (at byte {position}); save it again as UTF-8"
        ) from None


def _looks_binary(text: str) -> bool:
    if "\0" in text:
        return True
    sample = text[:SAMPLE_SIZE]
    control_characters = len(CONTROL_CHARACTER.findall(sample))
    return control_characters > len(sample) / 50
