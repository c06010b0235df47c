"""Where compiled code is kept: in a folder that is named after the content of its source."""

import hashlib
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, config
from numba.misc.appdirs import AppDirs

_PACKAGE = Path(__file__).parent

_PREFIX = "astro_rankscan-"


@cache
def source_hash() -> str:
    """Return a digest of all source that is compiled, since each kernel holds its callees."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def cache_folder() -> Path | None:
    """Return the first folder that holds compiled code or can take it; None if there is none."""
    own, user = _PACKAGE / "__pycache__", Path(AppDirs("numba", appauthor=False).user_cache_dir)
    chosen = getattr(config, "CACHE_DIR", "")  # from NUMBA_CACHE_DIR
    for base in [Path(chosen)] if chosen else [own, user]:
        folder = base / f"{_PREFIX}{source_hash()}"
        # An image may be built by one user and run by another, who can only read.
        if any(folder.glob("scan.scan_curves-*.nbi")) or _is_writable(folder):
            for other in base.glob(f"{_PREFIX}*") if base == own else ():
                if other != folder:  # elsewhere it may belong to another environment
                    shutil.rmtree(other, ignore_errors=True)
            return folder
    return None


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any) -> None:
        self._py_file = function.__code__.co_filename

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return source_hash()

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_Locator":
        return cls(function)


class _Files(caching.CompileResultCacheImpl):
    _locator_classes: Any = (_Locator,)


class KernelCache(caching.FunctionCache):
    """Numba's cache of one function, in `cache_folder`. Times of modification play no part."""

    _impl_class = _Files

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep compiled code, unless the folder is full or only for reading."""
        if os.access(str(cache_folder()), os.W_OK):
            try:
                super().save_overload(signature, compiled)
            except OSError:
                self.disable()


def is_cached(function: Any) -> bool:
    """Say whether a function's compiled code is on disk."""
    folder, module = cache_folder(), function.__module__.rpartition(".")[2]
    return folder is not None and any(folder.glob(f"{module}.{function.__name__}-*.nbi"))
