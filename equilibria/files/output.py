"""Files that appear whole or not at all, and replace nothing unasked."""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from equilibria.errors import InputError


def require_writable(path: Path, *, force: bool) -> None:
    try:
        if not path.parent.is_dir():
            raise InputError(f"{path} cannot be written: the folder {path.parent} does not exist.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} cannot be written: it is not a plain file.")
        if path.exists() and not force:
            raise InputError(f"{path} exists already. Choose another name, or replace it with --force.")
    except OSError as error:
        raise unwritable(path, error) from None
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path} cannot be written: no permission in the folder {path.parent}.")


def digest(path: Path) -> str | None:
    """The file's SHA-256, or None if there is no such file."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def unwritable(path: Path, error: OSError, advice: str = "") -> InputError:
    return InputError(f"{path} cannot be written: {error.strerror or error}.{advice}")


@contextlib.contextmanager
def replacing(path: Path, *, force: bool, advice: str = "") -> Iterator[Path]:
    """A temporary name to write to. If the block ends well, that file takes the place of `path`."""
    require_writable(path, force=force)
    target = path.resolve()
    temporary = target.with_name(f".{target.stem}.writing{target.suffix}")
    try:
        yield temporary
        with temporary.open("ab") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except OSError as error:
        raise unwritable(path, error, advice) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
