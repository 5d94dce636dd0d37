"""YAML files of settings, with errors that give the line."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

import yaml

from analysis.core.errors import InputError
from analysis.core.validation import BadKey, Keys, S, place_of, validate
from analysis.data import limits
from analysis.data.files import text

_TAG = "tag:yaml.org,2002:"
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "merge": r"<<",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9_]{0,30})",
    "float": r"[-+]?((\d+\.\d*|\.\d+)([eE][-+]?\d+)?|\d+[eE][-+]?\d+)",
}


class _Loader(yaml.SafeLoader):
    """Scalars much as in YAML 1.2: `NO` is Norway, `065` is not 53, and 1e-3 is a number."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]


for _name, _pattern in _SCALARS.items():
    _Loader.add_implicit_resolver(_TAG + _name, re.compile(rf"(?:{_pattern})\Z"), None)


def load_settings(path: str | Path, cls: type[S]) -> S:
    """The file's keys as an instance of `cls`."""
    root, values = _parse(_content(Path(path)), str(path))
    return validate(cls, values, file=path, line_of=lambda keys: _line(root, keys))


@contextmanager
def faults_of(path: Path) -> Iterator[None]:
    """An InputError that names no file is about this one, and gets the line of its key."""
    try:
        yield
    except InputError as error:
        if error.file is None:
            error.file = str(path)
            if isinstance(error, BadKey):
                root, _ = _parse(_content(path), str(path))
                error.place = place_of(error.keys, _line(root, error.keys))
        raise


def _content(path: Path) -> str:
    content, encoding = text.decode(text.read_bytes(path, limits.MAX_STUDY_BYTES), str(path))
    # Western text has an accent here and there. Runs of them are another code page, misread.
    if encoding == "cp1252" and (garbled := re.search(r"[^\0-\x7f]{3}|Ã[^\0-\x7f]", content)):
        line = content.count("\n", 0, garbled.start()) + 1
        cause = "the text is not UTF-8 or Windows-1252"
        raise InputError(cause, file=path, place=f"line {line}", remedy="Save it as UTF-8")
    return unicodedata.normalize("NFC", content).replace("\xa0", " ")


def _parse(content: str, file: str) -> tuple[yaml.Node, Any]:
    try:
        loader = _Loader(content)
        root = loader.get_single_node()
        if root is None:
            raise InputError("the file is empty", file=file, remedy="Write `key: value` lines")
        _check_keys(root, file)
        return root, loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        opened = error.context and re.search("flow|quoted|simple key", error.context)
        mark = error.context_mark if opened else error.problem_mark
        tab = "'\\t'" in str(error.problem)
        raise InputError(
            f"this is not valid YAML: {str(error.problem).removeprefix('but ')}",
            file=file,
            place=f"line {mark.line + 1}" if mark else None,
            remedy="Use spaces, not tabs"
            if tab
            else "Check the indentation and brackets, and put text with : # @ or \\ in 'quotes'",
        ) from None
    except yaml.reader.ReaderError as error:
        line = content.count("\n", 0, error.position) + 1
        cause = "there is a control character"
        raise InputError(cause, file=file, place=f"line {line}", remedy="Remove it") from None
    except InputError:
        raise
    except (RecursionError, ValueError, LookupError, AttributeError):
        cause = "a value is nested too deeply or does not suit its YAML tag"
        raise InputError(cause, file=file, remedy="Write plain keys and values") from None


def _check_keys(root: yaml.Node, file: str) -> None:
    """Refuse a key given twice, and aliases that expand without bound."""
    pending = [root]
    visited = 0
    while pending:
        node = pending.pop()
        visited += 1
        if visited + len(pending) > limits.MAX_STUDY_VALUES:
            cause = f"the file has more than the limit of {limits.MAX_STUDY_VALUES:,} values"
            raise InputError(cause, file=file, remedy="Look for aliases that repeat each other")
        if isinstance(node, yaml.SequenceNode):
            pending += node.value
        elif isinstance(node, yaml.MappingNode):
            lines: dict[str, int] = {}
            for key, value in node.value:
                pending += [key, value]
                if not isinstance(key, yaml.ScalarNode):
                    continue
                line = key.start_mark.line + 1
                if key.value in lines:
                    raise InputError(
                        f"`{key.value}` is given twice, here and on line {lines[key.value]}",
                        file=file,
                        place=f"line {line}",
                        remedy="Keep one of them",
                    )
                lines[key.value] = line


def _line(node: yaml.Node, keys: Keys) -> int | None:
    """The line of the deepest of `keys` that the file has."""
    line = None
    for key in keys:
        if isinstance(node, yaml.SequenceNode) and isinstance(key, int):
            found = [(item, item) for item in node.value[key : key + 1]]
        elif isinstance(node, yaml.MappingNode):
            found = [pair for pair in node.value if pair[0].value == str(key)]
        else:
            break
        if not found:
            break
        line, node = found[-1][0].start_mark.line + 1, found[-1][1]
    return line
