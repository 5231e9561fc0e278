"""The manual's snippets run, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
PAGES = sorted([*CHECKOUT.glob("*.md"), *CHECKOUT.glob("docs/**/*.md")])
PAGES += sorted([*CHECKOUT.glob("examples/**/*.md"), *CHECKOUT.glob("*/README.md")])
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.M | re.S)


def name(page):
    return str(page.relative_to(CHECKOUT))


def program(text):
    """A page's ```python blocks as one program, each line on the line that it has in the page."""
    lines = []
    for block in FENCE.finditer(text):
        if block[2] == "python":
            lines += [""] * (text.count("\n", 0, block.start(3)) - len(lines))
            lines += [line.removeprefix(block[1]) for line in block[3].splitlines()]
    return "\n".join(lines)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text("utf-8")), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_only_python_blocks_are_taken():
    text = "Intro\n```python\na = 1\n```\n```py\n...\n```\n- item\n  ```python\n  b = a\n  ```\n"
    assert program(text).splitlines() == ["", "", "a = 1", "", "", "", "", "", "", "b = a"]


@pytest.mark.parametrize("page", [p for p in PAGES if program(p.read_text("utf-8"))], ids=name)
def test_the_snippets_of_a_page_run_from_top_to_bottom(page, tmp_path):
    script = tmp_path / f"snippets_of_{page.stem}.py"
    script.write_text(program(page.read_text("utf-8")), "utf-8")
    command = [sys.executable, script]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_within_the_project_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text("utf-8")))
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (target.suffix == ".md" and anchor not in {"", *anchors(target)}):
            broken.append(link)
    assert broken == []
