"""Prints the oldest release that pyproject.toml allows of each package, as pins for pip.

python benchmarks/lowest.py > lowest.txt
pip install -c lowest.txt ".[test]" && pytest -n 2
"""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
for group in (project["dependencies"], *project["optional-dependencies"].values()):
    for name, _, lowest in (requirement.partition(">=") for requirement in group):
        if lowest:
            print(f"{name.partition('[')[0]}=={lowest}")
