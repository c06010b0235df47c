"""Write a file so that an interruption leaves the old one whole."""

import contextlib
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .errors import RankScanError


def _target(path: Path, overwrite: bool) -> Path:
    """Return the file that a path or a link leads to, unless it is taken or has no folder."""
    target = Path(os.path.realpath(path)) if path.is_symlink() else path
    if path.is_file():
        if not overwrite:
            raise RankScanError(
                f"{path} exists. Choose another name, or overwrite it (--overwrite)."
            )
    elif path.exists():
        what = "a folder" if path.is_dir() else "a device or a pipe"
        raise RankScanError(f"{path} is {what}. Give the name of a file.")
    if not target.parent.is_dir():
        raise RankScanError(f"There is no folder {target.parent}. Make it first.")
    return target


def _copy_permissions(old: Path, new: Path) -> None:
    """Give a file the group, owner, mode and access lists of another, as far as we may."""
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):
            status = old.stat()
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)  # which only root may do
    with contextlib.suppress(PermissionError):  # some disks have no modes
        shutil.copystat(old, new)
        os.utime(new)


def check_writable(path: Path, overwrite: bool) -> None:
    """Refuse a path that could not be written, before the work is done."""
    target = _target(path, overwrite)
    try:
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise RankScanError(
            f"Cannot write {path}: {error.strerror}. Choose another folder."
        ) from None


@contextlib.contextmanager
def replacing(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path, which becomes ``path`` once it is written and on the disk."""
    target = _target(path, overwrite)
    temporary = target.with_name(f".{secrets.token_hex(6)}.partial{path.suffix}")
    try:
        if target.exists():  # which may be private
            temporary.touch(0o600)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if _target(path, overwrite).exists():
            _copy_permissions(target, temporary)
        temporary.replace(target)
    except OSError as error:  # which would name the temporary file, or none
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        temporary.unlink(missing_ok=True)
