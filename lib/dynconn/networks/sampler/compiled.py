"""How the sampler's inner loops are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# numba's cache notices an edit to a function's own file, but not to the files that it calls into.
_CALLED = ("compiled.py", "swept.py", "gibbs.py", "partition.py")
_SOURCES = [Path(__file__).with_name(name) for name in _CALLED]
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:8]


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the result on disk.

    Kernels allocate nothing, so reference counting is off: on tuples of arrays it would cost more
    than the arithmetic. Private kernels get no wrapper for Python, which is slow to compile.
    """
    function.__qualname__ += f"_{_DIGEST}"
    jit = numba.njit(  # type: ignore[call-overload]
        cache=True,
        error_model="numpy",
        fastmath={"contract", "arcp", "nsz"},
        _nrt=False,
        forceinline=True,
        no_cfunc_wrapper=True,
        no_cpython_wrapper=function.__name__.startswith("_"),
    )
    return cast(Function, jit(function))
