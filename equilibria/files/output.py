"""Files that appear whole or not at all, and replace nothing unasked."""

import contextlib
import hashlib
import os
import stat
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
        old = target.stat() if target.exists() else None
        if old:  # What was private stays so while it is written.
            temporary.touch(stat.S_IRUSR | stat.S_IWUSR)
        yield temporary
        with temporary.open("ab") as written:
            os.fsync(written.fileno())
        if old:
            _inherit(temporary, old)
        temporary.replace(target)
    except OSError as error:
        raise unwritable(path, error, advice) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _inherit(file: Path, old: os.stat_result) -> None:
    """Take over the permissions of the file that is replaced, and its owner and group where that is allowed."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(file, owner, group)
    with contextlib.suppress(OSError):  # Some network drives have no permissions.
        file.chmod(stat.S_IMODE(old.st_mode))
