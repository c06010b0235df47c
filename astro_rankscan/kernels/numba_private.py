"""Every use of Numba's private names. `jit` does without them if importing this file fails.

Numba optimises each function, and then again within each of its callers. Here it is optimised
once, within the function that Python calls, which halves the time to compile.

Numba also counts the references to each array that is handed on, with an atomic instruction. The
scan hands on tuples of dozens of arrays, so most kernels are spared that: see `_Lower`.
"""

import os
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from numba import types
from numba.core import caching, codegen, compiler, dispatcher, lowering
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering

from .cache import cache_folder, source_hash

_WHOLE = "whole:"  # begins a library's name, which outlasts its class on disk
_OVERRIDDEN = {
    codegen.JITCodeLibrary: (
        "_optimize_final_module",
        "_get_module_for_linking",
        "_finalize_final_module",
    ),
    dispatcher.Dispatcher: ("get_call_template",),
    caching.FunctionCache: ("_impl_class", "load_overload", "save_overload", "flush"),
    caching.CompileResultCacheImpl: ("_locator_classes",),
    lowering.Lower: ("extract_function_arguments",),
    NativeLowering: ("lowering_class",),
}
for _class, _names in _OVERRIDDEN.items():
    for _name in _names:
        getattr(_class, _name)  # or an override would silently do nothing


class _Part(codegen.JITCodeLibrary):
    """The code of a function that only kernels call. It is never optimised or run alone."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        return self._final_module


class _Whole(codegen.JITCodeLibrary):
    """The code of a function that Python calls, with all that it needs."""

    def finalize(self) -> None:
        needed = list(dict.fromkeys(self._linking_libraries))
        for library in needed:
            if isinstance(library, _Part):
                needed += dict.fromkeys(x for x in library._linking_libraries if x not in needed)
        # Parts go first: of any other library, only what is already called is taken.
        needed.sort(key=lambda library: not isinstance(library, _Part))
        self._stages = [library for library in needed if library.name.startswith(_WHOLE)]
        self._linking_libraries = [library for library in needed if library not in self._stages]
        self._exported = {function.name for function in self.get_defined_functions()}
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self.get_defined_functions():
            if function.name not in self._exported:
                function.linkage = "internal"  # so that unused arguments are not passed
        super()._optimize_final_module()
        for stage in self._stages:  # which are optimised already
            self._final_module.link_in(stage._get_module_for_linking(), preserve=True)


class _Lower(lowering.Lower):
    """Makes a function borrow the arrays that it is given, unless it returns any.

    Its caller keeps them alive, and no kernel has a list or the like in which one could outlast
    the call. An array whose owner, its first field, is null has no references to count.
    """

    def _borrowed(self, value: Any, kind: Any) -> Any:
        builder = self.builder
        if isinstance(kind, types.Array):
            return builder.insert_value(value, value.type.elements[0](None), 0)
        parts: Any = kind if isinstance(kind, types.BaseTuple) else ()
        for i, own in enumerate(parts):
            item = self._borrowed(builder.extract_value(value, i), own)
            value = builder.insert_value(value, item, i)
        return value

    def extract_function_arguments(self) -> Any:
        arguments = super().extract_function_arguments()
        if not self.context.data_model_manager[self.fndesc.restype].contains_nrt_meminfo():
            self.fnargs = list(map(self._borrowed, arguments, self.fndesc.argtypes))
        return self.fnargs


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name, lowering_class = "borrowing_lowering", _Lower


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        [pipeline] = super().define_pipelines()
        pipeline.passes = [
            (_Lowering if step is NativeLowering else step, text) for step, text in pipeline.passes
        ]
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        state, name = self.state, function.__qualname__
        if state.flags.no_cpython_wrapper:
            state.library = _Part(state.targetctx.codegen(), name)
        else:
            state.library = _Whole(state.targetctx.codegen(), _WHOLE + name)
        state.library.enable_object_caching()
        return super().compile_extra(function)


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


class _Cache(caching.FunctionCache):
    """Numba's cache of one function, in `cache_folder`. Times of modification play no part."""

    _impl_class = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the code that was kept; None if it is damaged, so that it is compiled anew."""
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            try:
                self.flush()
            except OSError:
                self.disable()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep compiled code, unless the folder is full or only for reading."""
        if os.access(str(cache_folder()), os.W_OK):
            try:
                super().save_overload(signature, compiled)
            except OSError:
                self.disable()


def jit(function: Callable[..., Any], part: bool, **options: Any) -> Any:
    """Return Numba's function: a ``part`` for kernels to call, or one for Python, kept on disk."""
    options |= {"no_cfunc_wrapper": True, "no_cpython_wrapper": part, "pipeline_class": _Compiler}
    compiled = numba.njit(**options)(function)
    if resolve := getattr(compiled, "get_call_template", None):  # unless the JIT is off
        # Numba would compile a kernel anew for each constant that another passes to it.
        compiled.get_call_template = lambda args, kws: resolve(
            tuple(map(types.unliteral, args)), kws
        )
        if not part and cache_folder() is not None:
            compiled._cache = _Cache(function)
    return compiled
