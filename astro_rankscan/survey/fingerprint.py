"""A digest of all that a value holds, by which a run folder knows it again in another process."""

import dis
import hashlib
import pickle
import sys
import uuid
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

from astropy.units import UnitBase

_LOOK_UPS = ("LOAD_GLOBAL", "LOAD_NAME")
_OURS_AND_PYTHONS = {"astro_rankscan", *sys.stdlib_module_names}


def _is_library(module: str) -> bool:
    """Say whether a module is installed, so that its name says what is in it."""
    file = getattr(sys.modules.get(module), "__file__", "")
    return module.partition(".")[0] in _OURS_AND_PYTHONS or "-packages" in f"{file}"


def _globals_used(code: CodeType, known: dict[str, Any]) -> list[Any]:
    inner = [_globals_used(own, known) for own in code.co_consts if isinstance(own, CodeType)]
    names = (step.argval for step in dis.get_instructions(code) if step.opname in _LOOK_UPS)
    return [*map(known.get, names), *inner]


class _Describer(pickle.Pickler):
    """Pickles a user's functions, classes and modules by their content, and not by their names."""

    def __init__(self, file: Any) -> None:
        super().__init__(file, protocol=4)
        self.fast = True  # equal values give equal bytes, whether or not they are one object
        self._seen: list[Any] = []

    def persistent_id(self, value: Any) -> Any:
        match value:
            case FunctionType() | type() | ModuleType() if value in self._seen:
                return self._seen.index(value)
            case FunctionType(__code__=code, __globals__=known):
                self._seen.append(value)
                cells = [cell.cell_contents for cell in value.__closure__ or ()]
                used = [] if _is_library(known.get("__name__", "")) else _globals_used(code, known)
                return code, value.__defaults__, value.__kwdefaults__, value.__dict__, cells, used
            case type(__module__=module) | ModuleType(__name__=module) if not _is_library(module):
                self._seen.append(value)
                own = {k: x for k, x in vars(value).items() if callable(x) or k[:2] != "__"}
                return own, getattr(value, "__bases__", ())
            case ModuleType():
                return value.__name__
            case CodeType():
                return value.co_code, value.co_consts, value.co_names, value.co_varnames
            case property(fget=inner) | staticmethod(__func__=inner) | classmethod(__func__=inner):
                return [inner]
            case object(cache_info=_, __wrapped__=inner) | object(targetoptions=_, py_func=inner):
                return [inner]  # of `functools.cache`, or of Numba
            case set() | frozenset():  # whose order differs between processes
                return sorted(map(fingerprint, value))
            case UnitBase():  # whose state has caches
                return repr(value)
        return None


def fingerprint(value: Any) -> str:
    """Return a value's digest. One that cannot be pickled gets a new one each time."""
    digest = hashlib.sha256()
    try:
        _Describer(SimpleNamespace(write=digest.update)).dump(value)
    except Exception:  # whatever its own code raises
        return f"(with something that cannot be compared, {uuid.uuid4()})"
    return digest.hexdigest()[:20]
