"""Bytes in any encoding to UTF-8 with one kind of line end."""

import codecs
import re
from collections.abc import Iterator

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers.files import limits
from wavefill.readers.files.listing import File, damaged

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


class Decoder:
    """Turns the successive blocks of one file into UTF-8."""

    def __init__(self, name: str, encoding: str | None, log: ReadLog) -> None:
        self.name, self.encoding, self.log = name, encoding, log
        self._sure = encoding is not None
        self._decoder: codecs.IncrementalDecoder | None = None

    def decode(self, block: bytes, final: bool = False) -> bytes:
        """The next block, with line feeds for line ends."""
        first = self._decoder is None
        decoder = self._decoder = self._decoder or self._start(block)
        pending = decoder.getstate()[0]
        try:
            block = decoder.decode(block, final).encode()
        except UnicodeError:
            block = self._recover(pending + block, final)
        if first:
            block = block.removeprefix(codecs.BOM_UTF8)
            self._check_is_text(block[:4096])
        return block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block

    def forgive(self) -> None:
        """From now on, replace bytes that are not in the encoding."""
        if self._decoder is not None:
            self._decoder.errors = "replace"

    def _start(self, block: bytes) -> codecs.IncrementalDecoder:
        marked = _marked(block)
        self._sure = self._sure or marked not in (None, "utf-8")
        name = self.encoding or marked or "utf-8"
        try:
            "".encode(name)
        except (LookupError, UnicodeError):
            raise InputError(
                f"{name!r} is not an encoding. Pass --encoding with one like utf-8 or cp1252."
            ) from None
        self.encoding = codecs.lookup(name).name
        return codecs.getincrementaldecoder(name)()

    def _recover(self, block: bytes, final: bool) -> bytes:
        if final:
            raise damaged(self.name, "it ends in the middle of a character")
        if self._sure:
            raise InputError(f"{self.name} is not in {self.encoding}. Pass its --encoding.")
        self._check_is_text(block[:4096])
        self.encoding = _code_page(block)
        self.log.assume(f"Text that is not UTF-8 is read as {self.encoding}; see --encoding.")
        self._decoder = codecs.getincrementaldecoder(self.encoding)("replace")
        return self._decoder.decode(block).encode()

    def _check_is_text(self, start: bytes) -> None:
        if len(_CONTROL.findall(start)) > len(start) / 100:
            raise InputError(
                f"{self.name} is a binary file of a kind that wavefill does not read. "
                "Save the data as CSV, Parquet, Excel, .npy or NetCDF."
            )


def _marked(start: bytes) -> str | None:
    """The encoding that the first bytes show or declare."""
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    even, odd = start[0:400:2], start[1:400:2]
    if odd.count(0) > 0.7 * len(odd) and 0 not in even:
        return "utf-16-le"
    if even.count(0) > 0.7 * len(even) and 0 not in odd:
        return "utf-16-be"
    declared = _DECLARED.match(start)
    return declared[1].decode().lower() if declared and b"16" not in declared[1] else None


def _code_page(block: bytes) -> str:
    from charset_normalizer import from_bytes

    words = re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*", block[: 2**22])[:500]
    sample = b" ".join(words)
    # Western text has an accent here and there; other scripts are made of such bytes.
    if sum(byte > 127 for byte in sample) < 0.4 * len(sample) or len(sample) < 8:
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def decoded(file: File, encoding: str | None, log: ReadLog, size: int = 2**22) -> Iterator[bytes]:
    """The text of a file, in blocks cut anywhere."""
    decoder = Decoder(file.name, encoding, log)
    for block in file.blocks(size):
        yield decoder.decode(block)
    decoder.decode(b"", final=True)


def whole_lines(name: str, blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Blocks cut at line ends. Only the last may lack one."""
    rest = b""
    for block in blocks:
        lines, rest = cut_lines(rest + block)
        limits.check_record(name, len(rest))
        if lines:
            yield lines
    if rest:
        yield rest


def cut_lines(text: bytes) -> tuple[bytes, bytes]:
    """The whole lines, and what follows them. A line end inside quotes does not count."""
    end = last = text.rfind(b"\n") + 1
    inside = b'"' in text and text.count(b'"', 0, end) % 2
    for _ in range(20):
        if not inside:
            return text[:end], text[end:]
        before = text.rfind(b"\n", 0, max(end - 1, 0)) + 1
        inside, end = (inside + text.count(b'"', before, end)) % 2, before
    return text[:last], text[last:]  # A stray quote, as for inches.
