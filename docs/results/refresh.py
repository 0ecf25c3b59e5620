"""Rewrite the tables of docs/benchmarks/ from the commands that stand above them.

From the repository's root, ``python docs/results/refresh.py`` redoes every report from the
kept results, and ``python docs/results/refresh.py speed`` measures speed again.
"""

import re
import subprocess
import sys
from pathlib import Path

PAGES = sorted(Path(__file__).parents[1].glob("benchmarks/*.md"))
BLOCK = re.compile(r"(<!-- python -m tsrsr\.benchmarks (.*?) -->\n).*?(<!-- end -->)", re.DOTALL)


def refreshed(block: re.Match[str], wanted: list[str]) -> str:
    opening, command, closing = block.groups()
    arguments = command.split()
    if arguments[0] not in wanted:
        return block[0]
    done = subprocess.run(
        [sys.executable, "-m", "tsrsr.benchmarks", *arguments], stdout=subprocess.PIPE, text=True
    )
    if done.returncode:
        print(f"Left as it was: {command}", file=sys.stderr)
        return block[0]
    return f"{opening}\n{done.stdout.strip()}\n\n{closing}"


def refresh(page: Path, wanted: list[str]) -> None:
    before = page.read_text(encoding="utf-8")
    blocks = {block[2]: refreshed(block, wanted) for block in BLOCK.finditer(before)}
    # Read again: the page may have been edited while the commands ran.
    after = BLOCK.sub(lambda b: blocks.get(b[2], b[0]), page.read_text(encoding="utf-8"))
    page.write_text(after, encoding="utf-8")


if __name__ == "__main__":
    for page in PAGES:
        refresh(page, sys.argv[1:] or ["report", "work-report", "rounds-report"])
