"""From a file to its text, whatever the encoding."""

import codecs
import gzip
import hashlib
import re
import zlib
from dataclasses import dataclass, field
from pathlib import Path

import charset_normalizer

from suitstat.errors import InputError, Problem

MAX_BYTES = 500 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def refuse_if_large(size: int, source: str) -> None:
    if size > MAX_BYTES:
        cause = f"the file is larger than the limit of {MAX_BYTES // 2**20} MB. Check that it is the right one."
        raise InputError(Problem(cause, source))


@dataclass
class FileReader:
    """Opens the files of one input, and keeps their SHA-256 sums and notes on how they were read."""

    encoding: str | None = None
    inputs: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def content(self, path: Path) -> bytes:
        try:
            refuse_if_large(path.stat().st_size, str(path))
            content = path.read_bytes()
            self.inputs[str(path.resolve())] = hashlib.sha256(content).hexdigest()
            if content.startswith(b"\x1f\x8b"):
                with gzip.open(path) as packed:
                    content = packed.read(MAX_BYTES + 1)
                refuse_if_large(len(content), str(path))
        except (OSError, EOFError, zlib.error) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(Problem(f"cannot read this ({cause}). Check the path.", str(path))) from error
        return content

    def decode(self, content: bytes, source: str) -> str:
        encoding = _unicode_encoding(content) or self.encoding or _code_page(content)
        try:
            text = content.decode(encoding)
        except LookupError as error:
            raise InputError(f'"{encoding}" is not an encoding. Use a name such as cp1252.') from error
        except UnicodeError as error:
            line = content[: getattr(error, "start", 0)].count(b"\n") + 1
            cause = f"this is not {encoding} text. Save the file as CSV UTF-8, or name its encoding with --encoding."
            raise InputError(Problem(cause, source, line)) from error
        if not encoding.startswith("utf") and not self.encoding:
            example = re.findall(r"\w*[^\x00-\x7f]\w*", text)[0]
            self.notes.append(
                f'{source} is not UTF-8 and was read as {encoding}, which gives "{example}".'
                " If that is wrong, name the encoding with --encoding."
            )
        text = text.rstrip("\x1a\0")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if "\0" in text:
            raise InputError(Problem("this is not a text file. Save the table as CSV or xlsx.", source))
        return text

    def text(self, path: Path) -> str:
        return self.decode(self.content(path), path.name)


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.isascii() or content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(content: bytes) -> str:
    """Western European, unless whole words lie outside ASCII. A few accents cannot tell pages apart."""
    text = content.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", text)) > 2 * text.count("\ufffd"):
        return "utf-8"  # with a stray byte, whose line is then named
    words = b" ".join(re.findall(rb"[\x80-\xff]{4,}", content)[:200])
    match = charset_normalizer.from_bytes(words, cp_isolation=["cp1251", "cp1253"]).best() if words else None
    return match.encoding if match else "cp1252"
