"""Follow docs/tutorial.md in the working directory, and compare what it says the reader will see.

It uses the `mortbook` and `python` on the PATH. In the page:

- a block after a paragraph that ends in "`NAME`:" is that file, or, as a `diff`, an edit to it;
- a `console` block has commands after "$ ", each followed by its output, where "..." stands for
  any text. A command must succeed, unless its output begins with "Error:";
- a quotation is from the decision paper of the edition that was built last.
"""

from __future__ import annotations

import html
import re
import subprocess
import sys
import zipfile
from pathlib import Path

PAGE = Path(__file__).resolve().parents[1] / "docs" / "tutorial.md"
_STEP = re.compile(
    r"(?:`(?P<file>[\w.]+)`:\n\n)?^```(?P<kind>\w+)\n(?P<body>.*?)^```$"
    r"|(?P<quote>(?:^> [^\n]*\n)+)",
    re.MULTILINE | re.DOTALL,
)
_BAD_INPUT = 2


def follow(page: str, folder: Path) -> list[str]:
    """What does not come out as the page says. A command that fails ends the run."""
    faults, edition = [], folder

    def compare(shown: str, seen: str, where: str) -> None:
        parts = (re.escape(" ".join(part.split())) for part in shown.split("..."))
        if not re.fullmatch(".*".join(parts), " ".join(seen.split())):
            faults.append(f"{where}: the tutorial shows\n{shown}\nbut the reader sees\n{seen}")

    for step in _STEP.finditer(page):
        if step["quote"]:
            quote = re.sub(r"(?m)^> |\*\*", "", step["quote"])
            compare(f"...{quote}...", _words(edition / "decision.docx"), "The paper")
        elif step["kind"] == "console":
            for entry in re.split(r"(?m)^\$ ", step["body"])[1:]:
                command, _, shown = entry.partition("\n")
                if command.startswith("cd "):
                    folder /= command.removeprefix("cd ")
                    continue
                status, seen = _run(command, folder)
                if status != (_BAD_INPUT if shown.startswith("Error:") else 0):
                    return [*faults, f"{command}: status {status}\n{seen}"]
                compare(shown, seen, command)
                if built := re.match(r"mortbook build .*--out (\S+)", command):
                    edition = folder / built[1]
        elif not step["file"]:
            faults.append(f"This block is neither a file nor commands:\n{step['body']}")
        elif step["kind"] == "diff":
            _edit(folder / step["file"], step["body"])
        else:
            (folder / step["file"]).write_text(step["body"], "utf-8")
    return faults


def _run(command: str, folder: Path) -> tuple[int, str]:
    print(f"$ {command}", flush=True)
    done = subprocess.run(
        command, shell=True, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    return done.returncode, done.stdout.decode()


def _edit(file: Path, diff: str) -> None:
    lines = diff.splitlines(keepends=True)
    old, new = ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")
    before, found, after = file.read_text("utf-8").partition(old)
    if not found:
        raise ValueError(f"{file.name} lacks the lines\n{old}")
    file.write_text(before + new + after, "utf-8")


def _words(docx: Path) -> str:
    with zipfile.ZipFile(docx) as archive:
        xml = archive.read("word/document.xml").decode()
    return html.unescape(re.sub(r"<[^>]*>", "", xml.replace("</w:p>", "\n")))


if __name__ == "__main__":
    sys.exit("\n\n".join(follow(PAGE.read_text("utf-8"), Path.cwd())) or 0)
