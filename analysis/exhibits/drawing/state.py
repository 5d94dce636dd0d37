"""A hash of all that an undrawn figure holds, so that an unchanged one is not drawn again.

It is the hash of a pickle, which leaves nothing out. Only the libraries below and this folder's
classes count by their name, since the store knows their versions. Any other function counts by its
code and by all that it refers to. Equal figures may get different hashes, which only costs time.
"""

from __future__ import annotations

import hashlib
import locale
import pickle
import weakref
from dis import opmap
from itertools import count
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from types import SimpleNamespace as Namespace
from typing import Any

from matplotlib import get_data_path, rcParams
from matplotlib.cbook import CallbackRegistry
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.transforms import TransformNode

from analysis.exhibits.drawing import CODE_AS_LOADED, code_digests

_LIBRARIES = ("matplotlib.", "numpy.", "pandas.", "cycler.", f"{__package__}.")
_STANDARD = ("builtins.", "collections.", "copyreg.", "datetime.", "functools.", "math.")
# Through these a function can reach what no pickle shows.
_OUTSIDE = {"open", "eval", "exec", "globals", "vars", "getattr", "input", "__import__", "id"}
_OUTSIDE |= {"hash", "random", "now", "today", "load", "loadtxt", "fromfile"}
_FONTS = str(Path(get_data_path()).resolve())


def figure_key(figure: Figure) -> str | None:
    """None for a figure that holds something whose behaviour its state does not tell."""
    found = hashlib.sha256()
    settings = {name: value for name, value in dict.items(rcParams) if name != "backend"}
    if settings["text.usetex"] or code_digests() != CODE_AS_LOADED:
        return None
    try:
        pickler = _Pickler(Namespace(write=found.update), pickle.HIGHEST_PROTOCOL)
        pickler.dump([CODE_AS_LOADED, repr(settings), repr(locale.localeconv()), figure])
    except (pickle.PicklingError, TypeError, ValueError, AttributeError, RecursionError):
        return None
    return found.hexdigest()


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, TransformNode):
            # Its parents are listed by their address, only to tell them of a change.
            return _holding(type(value), {**vars(value), "_parents": None})
        if not isinstance(value, _SPECIAL):
            return NotImplemented
        if isinstance(value, FontProperties):
            return _holding(vars(value), _font(value))
        if isinstance(value, CallbackRegistry):
            # Its own pickle leaves out the callbacks that users have connected.
            return _holding({s: [c() for c in by.values()] for s, by in value.callbacks.items()})
        if isinstance(value, MethodType):
            return _holding(value.__func__, value.__self__)
        if isinstance(value, weakref.ref):
            return _holding(value())
        if isinstance(value, count):
            return _holding(repr(value))
        if isinstance(value, CodeType):
            names = value.co_names, value.co_varnames, value.co_freevars, value.co_cellvars
            counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
            return _holding(value.co_code, value.co_exceptiontable, value.co_consts, names, counts)
        if isinstance(value, FunctionType):
            return _function(value)
        if isinstance(value, ModuleType):
            _require(_is_known(value.__name__), value)
            return _holding(value.__name__)
        _require(_is_known(value.__module__ or "builtins"), value)
        return NotImplemented


_SPECIAL = (
    *(type, FunctionType, BuiltinFunctionType, MethodType, CodeType, ModuleType),
    *(FontProperties, CallbackRegistry, weakref.ref, count),
)


def _holding(*state: Any) -> tuple[Any, ...]:
    """For a pickle that is never loaded. As state, not as arguments, so that it can hold cycles."""
    return object, (), state


def _is_known(module: str) -> bool:
    return f"{module}.".startswith(_LIBRARIES + _STANDARD)


def _require(condition: bool, value: Any) -> None:
    if not condition:
        raise pickle.PicklingError(f"cannot see into {value!r}")


def _function(function: FunctionType) -> Any:
    known = _is_known(function.__globals__.get("__name__", ""))
    if known and not function.__closure__ and "<" not in function.__qualname__:
        return NotImplemented
    names = [] if known else sorted(_names(function.__code__))
    _require(_OUTSIDE.isdisjoint(names) and (known or not _imports(function.__code__)), function)
    return _holding(
        function.__code__,
        (function.__defaults__, function.__kwdefaults__, vars(function)),
        [cell.cell_contents for cell in function.__closure__ or ()],
        {name: function.__globals__[name] for name in names if name in function.__globals__},
    )


def _inner(code: CodeType) -> list[CodeType]:
    """The code, and that of the functions which it defines."""
    parts = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [code, *(inner for part in parts for inner in _inner(part))]


def _names(code: CodeType) -> set[str]:
    return {name for part in _inner(code) for name in part.co_names}


def _imports(code: CodeType) -> bool:
    return any(opmap["IMPORT_NAME"] in part.co_code[::2] for part in _inner(code))


def _font(properties: FontProperties) -> str:
    """Only Matplotlib's own fonts are known by its version."""
    path = findfont(properties)
    _require(path.startswith(_FONTS) and len(properties.get_family()) == 1, properties)
    return str(path)
