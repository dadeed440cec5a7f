"""Rewrite what the manual's pages print, their pictures, and the notebooks' outputs.

Run it as ``python -m docs.refresh``, with some pages or notebooks as arguments or with none.
"""

from __future__ import annotations

import contextlib
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import nbformat
from nbclient import NotebookClient

from docs import pictures

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    *sorted(ROOT.glob("docs/**/*.md")),
]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
# Code, then perhaps what it prints, then perhaps the picture that it draws.
_EXAMPLE = re.compile(
    r"```python\n(?P<code>.*?)```\n"
    r"(?:\n```text\n.*?```\n)?"
    r"(?=\n!\[[^]]*\]\((?P<picture>[^)]*)\)|)",
    re.DOTALL,
)


def run_page(page: Path, save_pictures: bool = False) -> str:
    """Run a page's code in order, and return the page with what each part printed."""
    names: dict[str, Any] = {}

    def run(example: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as stream:
            exec(example["code"], names)
        if save_pictures and example["picture"] and plt.get_fignums():
            plt.savefig(page.parent / example["picture"], dpi=90, bbox_inches="tight")
        plt.close("all")
        lines = stream.getvalue().splitlines()
        printed = "".join(f"{line.rstrip()}\n" for line in lines)
        output = f"\n```text\n{printed}```\n" if printed else ""
        return f"```python\n{example['code']}```\n{output}"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "models" / "data", "models/data")
        return _EXAMPLE.sub(run, page.read_text("utf-8"))


def run_notebook(path: Path) -> Any:
    """Return the notebook with new outputs."""
    notebook = nbformat.read(path, as_version=4)
    folder = {"metadata": {"path": path.parent}}
    return NotebookClient(
        notebook,
        timeout=300,
        record_timing=False,
        coalesce_streams=True,
        resources=folder,
    ).execute()


def main(arguments: list[str]) -> None:
    """Refresh the files that are named, or else everything."""
    sys.path.insert(0, str(ROOT))  # the pages import `models` from another folder
    chosen = [Path(argument).resolve() for argument in arguments]
    for path in chosen or PAGES + NOTEBOOKS:
        if path.suffix == ".ipynb":
            nbformat.write(run_notebook(path), path)
        else:
            path.write_text(run_page(path, save_pictures=True), "utf-8")
    if not chosen:
        pictures.draw_all(ROOT / "docs" / "images")


if __name__ == "__main__":
    main(sys.argv[1:])
