"""Execute one notebook with papermill, in a working folder that has been laid out for it."""

from __future__ import annotations

import json
import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbformat import NotebookNode
from papermill.execute import remove_error_markers
from papermill.translators import PythonTranslator, Translator, papermill_translators

from analysis.book.run.kernel import Kernel, Kernels
from analysis.book.run.normalise import KERNELSPEC, normalise
from analysis.book.run.runner import NOTEBOOK, Failure

_KERNEL_NAME = "mortbook"
_PATIENCE_SECONDS = 300
_FRAME = re.compile(r"^(?:Cell In\[\d+\], |File )(line \d+|.+:\d+, in \w[\w.]*)", re.M)
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


class _Literals(PythonTranslator):
    """Parameters as Python literals that no later reader of the notebook takes for markup."""

    @classmethod
    def translate_str(cls, val: Any) -> str:
        literal = cls.translate_escaped_str(val)
        return literal.replace("<", r"\x3c").replace("`", r"\x60")

    @classmethod
    def codify(cls, parameters: Mapping[str, Any], comment: str = "Parameters") -> str:
        # Papermill would format the cell with Black wherever that happens to be installed.
        return Translator.codify.__func__(cls, parameters, comment)


papermill_translators.register(_KERNEL_NAME, _Literals)
logging.getLogger("papermill").addHandler(logging.NullHandler())


def execute(
    source: str, parameters: Mapping[str, Any], folder: Path, kernels: Kernels, *, sharing: bool
) -> Failure | None:
    """Leave `NOTEBOOK` in the folder: normalised if it ran, and as far as it got if it failed."""
    notebook = nbformat.v4.reads(source)
    notebook.metadata["kernelspec"] = KERNELSPEC
    # Papermill works on a copy, which it does not return when a cell fails: a hook catches it.
    seen = [notebook]
    chapter = "analysis.book.chapter" in source
    with kernels.started(folder, chapter=chapter, sharing=sharing) as kernel:
        try:
            papermill.execute_notebook(
                notebook,
                None,
                parameters=json.loads(json.dumps(dict(parameters))),
                kernel_name=_KERNEL_NAME,
                language="python",
                progress_bar=False,
                start_timeout=_PATIENCE_SECONDS,
                iopub_timeout=_PATIENCE_SECONDS,
                km=kernel,
                on_notebook_start=lambda notebook: seen.append(notebook),
                on_cell_execute=kernel.watchdog.disarm,
                on_cell_executed=kernel.watchdog.arm,
            )
        except papermill.PapermillExecutionError:
            seen[-1] = remove_error_markers(seen[-1])
        except RuntimeError as error:
            _write(seen[-1], folder)
            return _death(seen[-1], kernel, error)
        failure = _first_error(seen[-1])
        kernel.sound = failure is None
    _write(seen[-1] if failure else normalise(seen[-1], folder), folder)
    return failure


def _write(notebook: NotebookNode, folder: Path) -> None:
    notebook.metadata = {"kernelspec": KERNELSPEC, "language_info": {"name": "python"}}
    (folder / NOTEBOOK).write_bytes(f"{nbformat.v4.writes(notebook)}\n".encode())


def _first_error(notebook: NotebookNode) -> Failure | None:
    """Unlike papermill, count `sys.exit(0)` too: it would leave half a chapter."""
    for number, cell in enumerate(notebook.cells, 1):
        for output in cell.get("outputs", ()):
            if output.output_type == "error":
                message = _COLOURS.sub("", output.evalue)
                frames = _FRAME.findall(_COLOURS.sub("", "\n".join(output.traceback)))
                return Failure(output.ename, message, number, cell.source, tuple(frames))
    return None


def _death(notebook: NotebookNode, kernel: Kernel, error: RuntimeError) -> Failure:
    status = kernel.process.poll() if kernel.process else None
    if status is None:
        message = str(error)
    elif status < 0:
        message = (
            f"The kernel was killed (signal {-status}). "
            "If the machine ran out of memory, build with fewer --jobs."
        )
    else:
        message = f"The kernel ended with exit status {status}.\n{kernel.last_words()}".strip()
    for number, cell in reversed(list(enumerate(notebook.cells, 1))):
        if cell.metadata.get("papermill", {}).get("start_time"):
            return Failure("KernelDied", message, number, cell.source)
    return Failure("KernelDied", message)
