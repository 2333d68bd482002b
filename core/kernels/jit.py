"""How kernels are compiled and cached, and how their compile time is kept out of timings.

Numba's own cache misses an edit to a callee in another file, so an upgrade could run stale
code. Each module's kernels are therefore cached in a folder named after a digest of that
module and of every Hopmark module that it imports.
"""

import ast
import functools
import hashlib
import os
import re
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

checks_types = False

_config: Any = numba.config
_njit: Any = numba.njit
_types: Any = numba.types
# Parsing whole modules would slow every start.
_IMPORT = re.compile(rb"^(?:from|import) hopmark[\w., ]+(?:\([^)]*\))?", re.MULTILINE)


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays. It releases the GIL."""
    return _compile(function)


def lean_kernel(function: F) -> F:
    """Compile a `bare_kernel` that Python may call too. Its many arrays cost little to pass."""
    return _compile(function, _nrt=False)


def entry_kernel(function: F) -> F:
    """Compile a `lean_kernel` that only Python calls, and always with the same types.

    Numba takes longer to tell the types of nested tuples than a small query takes, so only the first
    call has them told. Under `checks_types`, which the tests set, every call does.
    """
    compiled: Any = lean_kernel(function)
    entry: Any = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is not None and not checks_types:
            return entry(*arguments)
        result = compiled(*arguments)
        first, *others = compiled.overloads.values()
        if others:
            raise TypeError(
                f"{function.__name__} was called with several types: {compiled.signatures}"
            )
        entry = first.entry_point
        return result

    return cast(F, call)


def bare_kernel(function: F) -> F:
    """Compile a function that only kernels call, and that allocates nothing.

    It keeps no reference counts, whose atomic updates on shared arrays would make threads wait
    for each other. So it must return no array or bytes: its caller would release them once too often.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: F) -> F:
    """Compile a `bare_kernel` that is a step of an inner loop, to be merged into its callers."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def _compile(function: F, **flags: bool) -> F:
    default = _config.CACHE_DIR
    root = Path(default or os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
    checked = "-checked" if _config.BOUNDSCHECK else ""
    _config.CACHE_DIR = str(root / "hopmark" / (_digest(function.__module__) + checked))
    compile_with = functools.partial(
        _njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **flags
    )
    try:
        return cast(F, _without_literals(compile_with(cache=True)(function)))
    except RuntimeError:  # no folder is writable
        return cast(F, _without_literals(compile_with()(function)))
    finally:
        _config.CACHE_DIR = default


def _without_literals(compiled: Any) -> Any:
    """Numba would compile a callee again for each constant that it is passed, such as a count of 0."""
    if typed_call := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda args, kws: typed_call(tuple(map(_plain, args)), kws)
    return compiled


def _plain(kind: Any) -> Any:
    """Also within a tuple."""
    if isinstance(kind, _types.BaseTuple):
        return _types.BaseTuple.from_types(
            [*map(_plain, kind)], getattr(kind, "instance_class", None)
        )
    return _types.unliteral(kind)


@functools.cache
def _digest(module: str) -> str:
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    imported = "".join(map(_digest, _imports(source)))
    return hashlib.sha256(source + imported.encode()).hexdigest()[:16]


def _imports(source: bytes) -> list[str]:
    """Hopmark's modules that a source imports. In `from package import name`, a name may be one."""
    names = []
    for statement in ast.parse(b"\n".join(_IMPORT.findall(source))).body:
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            names += [statement.module, *(f"{statement.module}.{a.name}" for a in statement.names)]
    return [name for name in names if name.startswith("hopmark.") and name in sys.modules]


class _CompileClock(event.Listener):
    """Adds up the time during which any thread compiles a kernel or loads it from the cache."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.depth = 0
        self.since = 0.0
        self.total = 0.0

    def on_start(self, event: object) -> None:
        with self.lock:
            if self.depth == 0:
                self.since = time.perf_counter()
            self.depth += 1

    def on_end(self, event: object) -> None:
        with self.lock:
            self.depth -= 1
            if self.depth == 0:
                self.total += time.perf_counter() - self.since


_clock = _CompileClock()
event.register("numba:compiler_lock", _clock)


def working_time() -> float:
    """Seconds on a clock that stands still during compilation."""
    with _clock.lock:
        return (_clock.since if _clock.depth else time.perf_counter()) - _clock.total


def compiling_for() -> float:
    """Seconds since the compilation that is under way began, or 0."""
    with _clock.lock:
        return time.perf_counter() - _clock.since if _clock.depth else 0.0
