"""Draws the gallery's pictures: runs each command of docs/models/index.md, and saves its plan.

python docs/tools/gallery.py              every model
python docs/tools/gallery.py water smps   only these
"""

import re
import sys
import tempfile
from pathlib import Path

from PIL import Image

import sid
import sid.report
from sid.report.style import new_figure

from page_code import ROOT, commands, run_command

INDEX = ROOT / "docs/models/index.md"
ENTRY = re.compile(r"^## \[.*?\]\(([\w-]+)\.md\)$.*?^```sh[^\n]*\n(.*?)^```$", re.M | re.S)
COLOURS = 128
"""A palette keeps the files small."""


def entries():
    """The words of each model's command, by the model's name."""
    found = ENTRY.findall(INDEX.read_text(encoding="utf-8"))
    return {model: next(commands(script)) for model, script in found}


def save(picture, path):
    height = 5.2 if isinstance(picture, sid.report.Map) else 3.6
    figure, (axes,) = new_figure(width=6.4, height=height)
    sid.report.draw(picture, axes)
    figure.savefig(path, bbox_inches="tight", dpi=120)
    Image.open(path).convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(path)


def renew(model):
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder, "run")
        run_command([*entries()[model], "--out", str(run)], short=False)
        save(sid.load(run).picture, ROOT / "docs/images/models" / f"{model}.png")


if __name__ == "__main__":
    for name in sys.argv[1:] or entries():
        renew(name)
