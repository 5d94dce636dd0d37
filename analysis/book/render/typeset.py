"""Run as a script: compile one Typst document, in a process whose memory is then given back."""

from __future__ import annotations

import os
import sys
from pathlib import Path

_SHOWN_LINES = 5


def main(text: Path, fonts: str, wanted: str) -> None:
    """Write the PDF beside the text. If ``places`` are wanted, print where its anchors fell."""
    import typst

    font_book = typst.Fonts(include_system_fonts=False, font_paths=[fonts])
    compiler = typst.Compiler(text, root=text.parent, font_paths=font_book)
    try:
        compiler.compile(output=text.with_suffix(".pdf"))
    except typst.TypstError as error:
        lines = (error.diagnostic or error.message).splitlines()[:_SHOWN_LINES]
        sys.exit("\n".join(line[:300] for line in lines))
    if wanted == "places":
        print(compiler.query("<places>", field="value", one=True), flush=True)
    # Without taking the document apart first.
    os._exit(0)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
