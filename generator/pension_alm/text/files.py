"""Reading a user's file, however it was saved."""

import codecs
import math
import re
from contextlib import suppress
from pathlib import Path

from pension_alm.base.errors import InputError

MEGABYTE = 1_000_000

# The decoder's "surrogateescape" turns each byte that is not UTF-8 into one of these.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def read_bytes(path: Path, *, limit: int) -> bytes:
    """The content of a regular file of at most `limit` bytes."""
    try:
        if not path.is_file():
            problem = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {problem}. Check the path.")
        size = path.stat().st_size
        if size > limit:
            raise InputError(
                f"{path} holds {math.ceil(10 * size / MEGABYTE) / 10:,.1f} MB, over the limit of "
                f"{limit / MEGABYTE:,.0f} MB for this kind of file. Check that it is the right one."
            )
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {error}") from error


def decode(content: bytes, name: str) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    with suppress(UnicodeDecodeError):
        encoding = _wide_encoding(content)
        text = content.decode(encoding) if encoding else _decode_bytewise(content)
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{name} is not a text file. Save it as UTF-8.")


def _decode_bytewise(content: bytes) -> str:
    """UTF-8 or Windows-1252, or the first with a few bytes pasted in from the second."""
    with suppress(UnicodeDecodeError):
        return content.decode("utf-8-sig")
    text = content.decode("utf-8-sig", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    well_formed = len(text) - len(text.encode("ascii", "ignore")) - strays
    if well_formed < strays and not content.startswith(codecs.BOM_UTF8):
        return content.decode("cp1252")
    return _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252"), text)


def _wide_encoding(content: bytes) -> str | None:
    """The name of the encoding if it is UTF-16 or UTF-32."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # With no mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if even or odd:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def write_text(path: Path, text: str) -> None:
    """UTF-8 with Unix line ends, on every system."""
    path.write_text(text, encoding="utf-8", newline="\n")
