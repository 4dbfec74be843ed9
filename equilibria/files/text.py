"""A file's text, whatever its encoding and line ends."""

import codecs
import contextlib
import io
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from equilibria.errors import EquilibriaWarning, InputError

MAX_BYTES = 200_000_000

FileName = str | os.PathLike[str]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROLS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x1A))]
_folder: ContextVar[Path] = ContextVar("folder")
_supplied: ContextVar[Mapping[str, bytes]] = ContextVar("supplied")


@contextlib.contextmanager
def _setting(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def relative_to(folder: Path) -> contextlib.AbstractContextManager[None]:
    """Within this block, file names are relative to `folder`: a file's paths start from where it lies."""
    return _setting(_folder, folder)


def supplied(files: Mapping[str, bytes]) -> contextlib.AbstractContextManager[None]:
    """Within this block, these contents stand in for the files of those names."""
    return _setting(_supplied, files)


def located(name: FileName) -> Path:
    return _folder.get(Path()) / os.path.expanduser(name)


def read_bytes(path: Path) -> bytes:
    if str(path) in _supplied.get({}):
        return _supplied.get()[str(path)]
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file.")
        if (size := path.stat().st_size) > MAX_BYTES:
            raise InputError(f"{path} has {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:.0f} MB. Split it.")
        return path.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}.") from None


def read_text(path: Path) -> str:
    return decoded(read_bytes(path), path)


def decoded(data: bytes, path: Path) -> str:
    """The text, with "\\n" for every line end."""
    known = _unicode_encoding(data)
    encoding = known or _code_page(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        raise _no_text(path) from None
    text = io.IncrementalNewlineDecoder(None, translate=True).decode(text.lstrip("\ufeff").rstrip("\x1a"), final=True)
    if found := [text.index(control) for control in _CONTROLS if control in text]:
        if not known and len(found) > 1:
            raise _no_text(path)
        row, code = text.count("\n", 0, min(found)) + 1, ord(text[min(found)])
        what = f"the control character 0x{code:02X}" if code else "a NUL byte"
        raise InputError(f"{path}, row {row} has {what}, which is no text. Delete it, or export the file again.")
    if not known and (word := re.search(r"\w{0,15}[^\x00-\x7f]\w{0,15}", text)):
        warnings.warn(
            f"{path} does not say its encoding, and {encoding} is a guess. "
            f'If "{word[0]}" looks wrong, save it as UTF-8.',
            EquilibriaWarning,
            stacklevel=2,
        )
    return text


def _no_text(path: Path) -> InputError:
    return InputError(f"{path} is not a text file in a known encoding. Save it as UTF-8.")


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4000:2].count(0), data[1:4000:2].count(0)
    # In UTF-16 every digit and delimiter has a zero, always on the same side. A few others are only damage.
    if abs(odd - even) > max(min(len(data), 4000) / 10, 1):
        return "utf-16-le" if odd > even else "utf-16-be"
    with contextlib.suppress(UnicodeDecodeError):
        data.decode("utf-8")
        return "utf-8"
    return None


def _code_page(data: bytes) -> str:
    """Detectors need long prose, and our files hold a few labels, so the two usual pages are tried first."""
    if _looks_korean(data):
        return "cp949"
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    pages = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp949", "cp932", "gb18030"]
    best = from_bytes(data, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"


def _looks_korean(data: bytes) -> bool:
    try:
        text = data.decode("cp949")
    except UnicodeError:
        return False
    # Two accents inside a Western word, as in RAÇÃO, decode as one syllable among Latin letters.
    text = re.sub(r"(?<=[A-Za-z])[가-힣](?![가-힣])|(?<![가-힣])[가-힣](?=[A-Za-z])", "", text)
    foreign = set(re.findall(r"[^\x00-\x7f]", text))
    # An accent followed by a plain letter decodes as Hangul too, but never as one of the common syllables.
    common = [letter for letter in foreign if "가" <= letter <= "힣" and min(letter.encode("cp949")) > 0xA0]
    return 2 * len(common) > len(foreign)
