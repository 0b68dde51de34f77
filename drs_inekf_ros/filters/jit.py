"""Optional compilation: the same source runs under Numba, or as it stands without it."""

from __future__ import annotations

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILED = os.environ.get("DRS_INEKF_JIT", "1") != "0"
if COMPILED:
    try:
        import numba
        from numba.extending import overload, register_jitable
    except ImportError:
        COMPILED = False
    else:
        COMPILED = not numba.config.DISABLE_JIT

# Without Numba's runtime there is no reference counting, and code that allocates does not compile.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Let compiled code call a function. From Python it stays an ordinary one."""
    if COMPILED:
        register_jitable(**_OPTIONS)(function)
    return function


def compiled_form_of(plain: Callable[..., Any]) -> Callable[[Function], Function]:
    """Give a NumPy primitive the loops that stand in for it in compiled code."""

    def register(loops: Function) -> Function:
        if COMPILED:
            overload(plain, jit_options=_OPTIONS, strict=False)(lambda *_: loops)
        return loops

    return register


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache it outside the installation."""
    if not COMPILED:
        return function
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    try:
        return numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous


def _cache_folder(source_folder: Path) -> str | None:
    # Numba watches only the entry's own file, so the folder is named after all that it can call.
    digest = hashlib.sha256()
    for folder in (Path(__file__).parent, source_folder):
        for source in sorted(folder.glob("*.py")):
            digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (
        Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache, "drs_inekf_ros"),
        Path(tempfile.gettempdir(), f"drs_inekf_ros-{os.getuid()}"),
    ):
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # A cache is code: never load one that another user could have planted.
            if root.stat().st_uid == os.getuid() and os.access(root, os.W_OK):
                return str(root / digest.hexdigest()[:16])
        except OSError:
            continue
    return None
