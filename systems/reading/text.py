"""Files as bytes, text and TOML, however they were saved."""

import codecs
import hashlib
import re
import tomllib
from pathlib import Path
from typing import Any

from systems.errors import InputError
from systems.reading import sizes
from systems.reading.session import current_reading, how_to_set

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Western text has accents here and there; other scripts fill whole words with such bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]")


def read_bytes(path: Path) -> bytes:
    try:
        sizes.check_limit(path, path.stat().st_size, sizes.FILE_BYTES, "bytes")
        with path.open("rb") as file:
            content = file.read(path.stat().st_size or sizes.FILE_BYTES + 1)  # a pipe or a device states no size
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    sizes.check_limit(path, len(content), sizes.FILE_BYTES, "bytes or more")
    current_reading().digests[str(path)] = hashlib.sha256(content).hexdigest()
    return content


def read_text(path: Path, legacy_encoding: str | None = None) -> str:
    return decoded(path, read_bytes(path), legacy_encoding)


def decoded(path: Path, content: bytes, legacy_encoding: str | None = None) -> str:
    """The text, with plain line ends. Unicode shows itself; only other files need an encoding."""
    encoding = _unicode_encoding(content) or legacy_encoding or _legacy_encoding(path, content)
    try:
        text = content.decode(encoding)
    except UnicodeError as error:
        raise InputError(f"{path}: not {encoding} text: {error}. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path}: not a text file. Save it as CSV or xlsx.")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = " Write paths with /, or in 'single quotes'." if re.search(r"\\|hex|Escaped", str(error)) else ""
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from None


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = (content[start:4000:2].count(0) for start in (0, 1))
    if max(even, odd) > min(len(content), 4000) / 8 > min(even, odd):  # digits and commas are half zeros in UTF-16
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode()
    except UnicodeDecodeError:
        return "latin-1" if b"\0" in content else None  # no text at all, which `decoded` then says
    return "utf-8"


def _legacy_encoding(path: Path, content: bytes) -> str:
    session = current_reading()
    if session.options.encoding:
        return session.options.encoding
    advice = f"name its code page, as in {how_to_set({'encoding': 'cp1251'})}"
    lenient = content.decode(errors="replace")
    if 2 * lenient.count("\ufffd") < len(lenient) - len(lenient.encode("ascii", "ignore")):
        line = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
        raise InputError(f"{path}, line {line}: a byte that is not UTF-8, in a file that mostly is. Retype the line.")
    if foreign := _NOT_WESTERN.search(content):
        line = content.count(b"\n", 0, foreign.start()) + 1
        advice = "" if path.suffix == ".toml" else f", or {advice}"
        raise InputError(f"{path}, line {line}: neither Unicode nor Western European. Save it as UTF-8{advice}.")
    session.note(f"{path} is not Unicode and was read as Windows-1252. If names look wrong, {advice}.")
    return "cp1252"
