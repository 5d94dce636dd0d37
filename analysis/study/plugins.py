"""Models that a study folder defines for itself."""

from __future__ import annotations

import sys
import traceback
import types
from collections.abc import Mapping

from analysis.core.errors import InputError
from analysis.models import catalogue
from analysis.models.base import REGISTRY


def load_plugins(sources: Mapping[str, bytes]) -> None:
    """Run each file, by name, as a module. Its `Model` subclasses register themselves."""
    if not sources:
        return
    catalogue.model_names()
    shipped = {name: kind for name, kind in REGISTRY.items() if not is_plugin(kind)}
    for position, (file, source) in enumerate(sources.items()):
        # The name is the same in every notebook, so that one's pickled fits open in the next.
        module = types.ModuleType(f"mortbook_plugin_{position}")
        sys.modules[module.__name__] = module
        try:
            exec(compile(source, file, "exec"), vars(module))
        except Exception as error:
            lines = [
                f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file
            ]
            line = lines[-1] if lines else getattr(error, "lineno", None)
            raise InputError(
                f"the plugin failed with {type(error).__name__}: {error}",
                file=file,
                place=f"line {line}" if line else None,
                remedy="Correct it, or take it out of `plugins`",
            ) from None
        finally:
            taken = [name for name, kind in shipped.items() if REGISTRY[name] is not kind]
            REGISTRY.update(shipped)
        if taken:
            raise InputError(
                f"mortbook has a model named {taken[0]} already", file=file, remedy="Rename yours"
            )


def is_plugin(kind: type) -> bool:
    return not kind.__module__.startswith("analysis.")
