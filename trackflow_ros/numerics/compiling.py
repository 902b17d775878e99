"""Compiling the loops that run in every cycle. Numba is imported when the first of them runs."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from enum import EnumMeta
from functools import cached_property, update_wrapper
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

from trackflow_ros.base.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])
# Dividing by zero gives inf, as in NumPy. Leaving out the wrapper for C saves compiling time.
# Without Numba's runtime a kernel cannot make arrays, and need not count references to each view.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}

KERNELS: dict[str, "Kernel"] = {}  # all that have been imported, by name


def compiled(function: Function) -> Function:
    """`function` as machine code, made once for each set of argument types and then kept.

    It can neither make nor return an array: its caller passes those that it fills.
    """
    return cast(Function, Kernel(function))


def import_numba() -> Any:
    # Numba's import fails beside Ubuntu 24.04's `coverage`, which it needs only to measure tests.
    coverage = sys.modules.get("coverage")
    sys.modules["coverage"] = None  # type: ignore[assignment]
    try:
        import numba
    except ImportError as error:
        raise InputError(
            f"Trackflow needs Numba, which cannot be imported ({error}). On Ubuntu 24.04: "
            "pip install --user --break-system-packages numba 'numpy<2'"
        ) from None
    finally:
        del sys.modules["coverage"]
        if coverage:
            sys.modules["coverage"] = coverage
    return numba


class Kernel:
    """A compiled function, which Python and other kernels can call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function
        self.name = f"{function.__module__}.{function.__qualname__}"
        self.called = False  # from Python; the other kernels are part of their callers' code
        KERNELS[self.name] = self

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        self.called = True
        return self.dispatcher(*arguments, **named)

    @cached_property
    def dispatcher(self) -> Any:
        """Numba's own object for the function."""
        numba = import_numba()
        from trackflow_ros.numerics.code_cache import CodeCache

        dispatcher: Any = numba.njit(**_OPTIONS)(self.function)
        dispatcher._cache = CodeCache(self.name, self.checksum)
        return dispatcher

    @cached_property
    def checksum(self) -> str:
        """Of all that decides the machine code: the bytecode, and what it names, at any depth."""
        function = self.function
        parts = (_OPTIONS, function.__defaults__, *_contents(function.__code__, self))
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    @property
    def _numba_type_(self) -> Any:
        return self.dispatcher._numba_type_


def _contents(code: CodeType, kernel: Kernel) -> Iterator[object]:
    yield code.co_code, code.co_names, code.co_varnames
    for constant in code.co_consts:
        yield from _contents(constant, kernel) if isinstance(constant, CodeType) else [constant]
    scope = kernel.function.__globals__
    values = [scope[name] for name in code.co_names if scope.get(name, kernel) is not kernel]
    for value in values:  # grows by what is reached through one of the package's modules
        yield _described(value)
        if isinstance(value, ModuleType) and value.__name__.split(".")[0] not in ("numpy", "math"):
            members = (vars(value).get(name) for name in code.co_names)
            values += [each for each in members if not isinstance(each, ModuleType)]


def _described(value: Any) -> object:
    """The same in every process, which a `repr` with an address in it is not."""
    if isinstance(value, Kernel):
        return value.name, value.checksum
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), *map(_described, value)
    if isinstance(value, EnumMeta):
        return list(value)
    if callable(value) or isinstance(value, ModuleType):
        return value.__name__, getattr(value, "_fields", ()), getattr(value, "_field_defaults", ())
    return value
