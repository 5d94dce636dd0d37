"""The script that a kernel runs: IPython, deaf to the configuration of its user and machine."""

from __future__ import annotations

import importlib
import os
import sys
from pathlib import Path
from typing import Any


def main() -> None:
    # Notebooks get the very package that started them, whatever else is installed.
    sys.path.insert(0, str(Path(__file__).resolve().parents[3]))
    importlib.import_module("analysis")
    del sys.path[0]
    # No debugger attaches to a build, and loading one is a fifth of a kernel's start-up.
    sys.modules["debugpy"] = None  # type: ignore[assignment]

    from ipykernel.kernelapp import IPKernelApp

    class Kernel(IPKernelApp):
        def load_config_file(self, *args: Any, **kwargs: Any) -> None:
            pass

        def _run_startup_files(self) -> None:
            pass

    kernel = Kernel.instance()
    kernel.initialize()
    # From here on the kernel ends with its parent. This covers a parent killed during start-up.
    if os.name == "posix" and os.getppid() != kernel.parent_handle:
        os._exit(1)
    kernel.start()


if __name__ == "__main__":
    main()
