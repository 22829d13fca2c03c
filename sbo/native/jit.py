"""The one way kernels are compiled: numba, cached on disk where that is possible.

A kernel is a function under one of the decorators `compiled`, `lean` and `inner`. All release the
GIL, check no index, and divide by zero as NumPy does. Unlike numba's own cache, this one notices
a change to a kernel in another file that a kernel calls, and survives damaged files.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import extending
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.ccallback import CFunc

from sbo.base.errors import InputError

from . import lanes

Function = TypeVar("Function", bound=Callable[..., Any])

_stamps = {lanes.__file__: hashlib.sha256(Path(lanes.__file__).read_bytes()).hexdigest()}
_inner_kernels: set[Callable[..., Any]] = set()
_entry_points: dict[tuple[Any, Any], Any] = {}


def check_jit() -> None:
    """Raise an `InputError` if numba's compiler is turned off.

    Kernels use vectors, pointers and integers that wrap, which plain Python cannot run.
    """
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, and sbo cannot run without numba's compiler; unset it. To "
            "debug a numba function of your own, call its py_func."
        )


def compiled(function: Function) -> Function:
    """Decorate a function so that numba compiles it on its first call, and caches it on disk.

    Args:
        function: A function in the subset of Python that numba's nopython mode takes.

    Returns:
        The kernel, which both Python and other kernels can call.
    """
    return _cached(function)


def lean(function: Function) -> Function:
    """As `compiled`, for a hot kernel that allocates no array and returns none.

    It counts no references to its arrays. Counting costs more than a short loop does, and makes
    threads that share an array wait for each other.

    Args:
        function: A function that gets all its arrays, scratch space too, as arguments.

    Returns:
        The kernel, which both Python and other kernels can call.
    """
    return _cached(function, _nrt=False, no_cfunc_wrapper=True)


def inner(function: Function) -> Function:
    """As `lean`, for a kernel that only other kernels call.

    It gets no wrapper for Python and no copy for each constant argument, which for a large tuple
    would take longer to compile than all the rest.

    Args:
        function: A function that gets all its arrays as arguments.

    Returns:
        The same function, which numba now compiles wherever a kernel calls it.
    """
    return _registered(function)


def inlined(function: Function) -> Function:
    """As `inner`, for a short kernel in a hot loop, whose arguments would take longer to pass."""
    return _registered(function, forceinline=True)


def _registered(function: Function, **options: bool) -> Function:
    _source_stamp(function)
    _inner_kernels.add(function)
    options |= {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(
        Function,
        extending.register_jitable(error_model="numpy", **options)(function),
    )


def entry_point(function: Callable[[Any], None], argument: Any) -> int:
    """The address of a lean C function that takes a pointer to the numba type `argument`."""
    if (function, argument) not in _entry_points:
        check_jit()
        signature = ((numba.types.CPointer(argument),), numba.types.void)
        entry = CFunc(function, signature, {}, {"error_model": "numpy", "_nrt": False})
        _enable_caching(entry, function)
        entry.compile()
        _entry_points[function, argument] = entry
    return int(_entry_points[function, argument].address)


def _cached(function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        # Refused when called, so that what needs no kernel still works.
        return cast(Function, functools.wraps(function)(lambda *_, **__: check_jit()))
    kernel = numba.njit(nogil=True, error_model="numpy", **options)(function)
    _enable_caching(kernel, function)
    return cast(Function, kernel)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A cache that compiles anew where numba's would raise: on a damaged file, or a full disk."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*arguments)


class _LabelledFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each file of machine code says what it was compiled from.

    numba writes its index first and reuses the files' names. So after a write that failed, a kill,
    or two processes writing at once, the index may point to the code of another version.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._label(key), data))

    def load(self, key: Any) -> Any:
        stored = super().load(key)
        return stored[1] if stored and stored[0] == self._label(key) else None

    def _label(self, key: Any) -> Any:
        return self._version, self._source_stamp, key


def _enable_caching(kernel: Any, function: Callable[..., Any]) -> None:
    """Give the kernel our disk cache, unless this version of numba lacks the parts it needs."""
    # No writable cache folder, or no source file: compile in every process instead.
    with contextlib.suppress(RuntimeError, OSError):
        stamp = _source_stamp(function)
        cache = _ForgivingCache(function)
        # numba watches the kernel's own file alone, and would keep stale inlined callees.
        if hasattr(getattr(cache, "_cache_file", None), "_source_stamp"):
            cache._cache_file = _LabelledFiles(cache.cache_path, cache._impl.filename_base, stamp)
            kernel._cache = cache


def _source_stamp(function: Callable[..., Any]) -> str:
    """A digest of the function's file, its numbers, and every file whose kernels it can reach."""
    path = function.__code__.co_filename
    if path not in _stamps:
        callees, numbers = set(), []
        for name, value in function.__globals__.items():
            if isinstance(value, int | float | np.number):
                numbers.append(f"{name}={value!r}")  # an imported one is compiled in too
            elif isinstance(value, numba.core.dispatcher.Dispatcher):
                callees.add(value.py_func.__code__.co_filename)
            elif isinstance(value, FunctionType) and value in _inner_kernels:
                callees.add(value.__code__.co_filename)
            elif getattr(value, "__module__", None) == lanes.__name__:
                callees.add(lanes.__file__)
        inherited = "".join(sorted(_stamps.get(callee, "") for callee in callees) + numbers)
        _stamps[path] = hashlib.sha256(Path(path).read_bytes() + inherited.encode()).hexdigest()
    return _stamps[path]
