"""Run as a script: compile one Typst document, in a process whose memory is then given back."""

from __future__ import annotations

import json
import sys
from pathlib import Path


def main() -> None:
    """Read the job from standard input. Print where the document's labels fell, if asked."""
    import typst

    job = json.load(sys.stdin)
    fonts = typst.Fonts(include_system_fonts=False, font_paths=[job["fonts"]])
    text = job["text"] + "\n#places\n" * job["locate"]
    compiler = typst.Compiler(text.encode(), root=job["root"], font_paths=fonts)
    try:
        compiler.compile(output=Path(job["output"]), format="pdf")
        if job["locate"]:
            print(compiler.query("<places>", field="value", one=True))
    except typst.TypstError as error:
        sys.exit(error.diagnostic or error.message)


if __name__ == "__main__":
    main()
