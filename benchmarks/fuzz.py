"""Damaged files: does every reader give a result or a clear error, quickly and in little memory?

Each trial damages one file of a sample, as its seed decides, and reads the sample. The samples are
every model's first bundled instance, and the formats and second files that those do not show.

    python benchmarks/fuzz.py --trials 2000 [SAMPLE ...]
"""

import argparse
import dataclasses
import faulthandler
import random
import re
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections import Counter
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

import sid
from sid.instances import bundled
from sid.models.catalog import MODELS

from harness import header, row

MOST_SECONDS, MOST_MB = 10, 200
LONGEST_MESSAGE = 2000
WORDS = [
    *("", "0", "-1", "2", "0.5", "1e308", "-1e308", "1e-320", "1e15", "nan", "inf", "9" * 5000),
    *("999999999", "9999", "1,5", "1.2.3", "12:30", "5 kg", "3 h", "x", "Total", "EOF", "²", "٣"),
    *(
        '"',
        "#",
        ":",
        ",",
        ";",
        "\t",
        "\n",
        "\0",
        "(",
        "(s)",
        "(t)",
        "/",
        "[" * 5000,
        "=1",
        "\ud800",
    ),
]
WORD = re.compile(r'[^\s,;:"\[\]{}]+')

SITES = "id,kind,lat,lon\nD,hub,48.1,11.5\nA,customer,48.12,11.5\nB,customer,48.1,11.53\n"
VRPLIB = """NAME : small-k2
DIMENSION : 3
CAPACITY : 10
VEHICLES_MAX_DURATION : 90
EDGE_WEIGHT_TYPE : EXPLICIT
EDGE_WEIGHT_FORMAT : LOWER_DIAG_ROW
EDGE_WEIGHT_SECTION
0 5 0
6 7 0
DEMAND_SECTION
1 0
2 4
3 5
VEHICLES_DEPOT_SECTION
1 1
DEPOT_SECTION
1
-1
EOF
"""


class Sample(NamedTuple):
    """files: by name. The model is given `first`, and `keys` are settings that name other files."""

    model: str
    first: str
    files: dict[str, str]
    keys: tuple[str, ...] = ()
    settings: dict | None = None


def written(model, text, settings=None, **others):
    return Sample(model, "data", {"data": text, **others}, tuple(others), settings)


def shipped(model):
    path = bundled(MODELS[model].files[0])
    files = path.iterdir() if path.is_dir() else path.parent.glob(f"{path.stem}*")
    texts = {file.name: file.read_text(encoding="utf-8") for file in sorted(files)}
    return Sample(model, "" if path.is_dir() else path.name, texts)


SAMPLES = {model: shipped(model) for model in MODELS} | {
    "two tables": written(
        "mdvrp",
        "id;x (km);y (km);demand (kg);service (s);cost N\nA;3;4,5;200;90;1\nB;6;8;150;30;2\n",
        hubs="id,x (m),y (m),capacity (t),vehicles,shift (h)\nN,0,0,1.5,2,8\n",
    ),
    "square": written(
        "mdvrp", SITES, matrix="seconds,D,A,B\nD,0,300,330\nA,300,0,420\nB,330,420,0"
    ),
    "legs": written(
        "mdvrp", SITES, matrix="from,to,minutes\nD,A,5\nD,B,6\nA,D,5\nA,B,7\nB,D,6\nB,A,7\n"
    ),
    "geojson": written(
        "mdvrp",
        '{"features": ['
        '{"id": 1, "geometry": {"type": "Point", "coordinates": [11.5, 48.1]}},\n'
        '{"id": 2, "geometry": {"type": "Point", "coordinates": [11.6, 48.2]},\n'
        '"properties": {"demand": 3}}]}',
        {"hub_rows": 1},
    ),
    "minmax": written("mdvrp", "small 2 1 9.5\n1 0 0 2\n1 3 4 8.3\n2 1 1 9.1\n"),
    "cordeau": written("mdvrp", "2 3 2 1\n90 80\n1 3 4 2 7 1 1 1\n2 1 1 5 30 1 1 1\n3 0 0 0 0 0 0"),
    "vrplib": written("mdvrp", bundled("vrpsd-40.vrp").read_text()),
    "vrplib matrix": written("mdvrp", VRPLIB),
    "or-library": written(
        "flow-shop", "+++\ninstance a\n+++\nsmall\n3 2\n0 1 1 7\n0 4 1 9\n0 6 1 5"
    ),
    "jobs": written("flow-shop", "job,Saw,Drill (s)\na,12,70\nb,4,90\nc,0:06:00,50\nTotal,,210\n"),
    "clock": written(
        "staffing",
        "arrival,duration (h:mm)\n2025-03-01 08:05,0:12\n2025-03-02 9:30 PM,1:04\n",
        {"opening": "07:00"},
    ),
}


def damaged(text, rng):
    """One to three slips: of a word, of a line, or of the bytes."""
    for _ in range(rng.randint(1, 3)):
        lines, words = text.split("\n"), list(WORD.finditer(text))
        # Sizes and headers are at the top, and decide the most.
        at = rng.randrange(min(len(lines), rng.choice([3, 12, len(lines)])))
        match rng.randrange(10):
            case 0:
                del lines[at]
            case 1:
                lines.insert(rng.randrange(len(lines)), lines[at])
            case 2:
                lines = text[: rng.randrange(len(text) + 1)].split("\n")
            case 3:
                cut = rng.randrange(len(lines[at]) + 1)
                lines[at] = lines[at][:cut] + rng.choice(WORDS) + lines[at][cut:]
            case 4 if words:
                lines = text.replace(rng.choice(words)[0], rng.choice(WORDS)[:20]).split("\n")
            case _ if own := list(WORD.finditer(lines[at])):
                start, end = rng.choice(own).span()
                new = rng.choice(WORDS) if rng.random() < 0.8 else rng.choice(words)[0]
                lines[at] = lines[at][:start] + new + lines[at][end:]
        text = "\n".join(lines)
    return text.encode(rng.choice(["utf-8"] * 9 + ["utf-16"]), "surrogatepass")


def holds_nan(value):
    if dataclasses.is_dataclass(value) or type(value).__name__ == "Instance":
        value = list(vars(value).values())
    if isinstance(value, list | tuple):
        return any(map(holds_nan, value))
    return isinstance(value, np.ndarray | float) and bool(np.any(value != value))


def outcome(sample, folder):
    """Either "read" or "refused", or else what went wrong."""
    model = import_module(f"sid.models.{sample.model.replace('-', '_')}")
    settings = model.Settings(**{key: folder / key for key in sample.keys}, **sample.settings or {})
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", sid.SidWarning)
        try:
            instance = model.read(folder / sample.first, settings)
        except sid.InputError as error:
            message = str(error)
            if not any(name in message for name in (*sample.files, folder.name)):
                return f"the message names no file: {message[:200]}"
            return f"a long message: {message[:200]}" if message[LONGEST_MESSAGE:] else "refused"
        except Exception as error:
            return f"{error!r:.200}"
    return "the result holds NaN" if holds_nan(instance) else "read"


def trial(sample, seed, folder):
    """The outcome, the seconds and the peak in MB. Seed 0 leaves the sample whole."""
    rng = random.Random(seed)
    victim = rng.choice(sample.keys or list(sample.files)) if seed else None
    victim = sample.first if sample.keys and seed % 3 == 1 else victim
    for name, text in sample.files.items():
        (folder / name).write_bytes(damaged(text, rng) if name == victim else text.encode())
    if not seed:  # unmeasured, since it imports the model
        return outcome(sample, folder), 0.0, 0.0
    tracemalloc.start()
    start = time.process_time()
    try:
        found = outcome(sample, folder)
        seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
    if seconds > MOST_SECONDS or peak > MOST_MB:
        found = f"over the cap: {seconds:.1f} s, {peak:.0f} MB"
    return found, seconds, peak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", nargs="*", default=list(SAMPLES), help=", ".join(SAMPLES))
    parser.add_argument("--trials", type=int, default=2000)
    given, faults = parser.parse_args(), {}
    header("sample", "read", "refused", "faults", "most seconds", "most MB")
    for name in given.samples:
        with tempfile.TemporaryDirectory() as folder:
            trials = []
            for seed in range(given.trials + 1):
                faulthandler.dump_traceback_later(20 * MOST_SECONDS, exit=True)  # ends a hang
                trials.append(trial(SAMPLES[name], seed, Path(folder)))
        outcomes, seconds, peaks = zip(*trials[1:], strict=True)
        counts = Counter(outcomes)
        read, refused = counts.pop("read", 0), counts.pop("refused", 0)
        row(name, read, refused, counts.total(), f"{max(seconds):.2f}", f"{max(peaks):.0f}")
        faults |= {f"{name}, seed {outcomes.index(each) + 1}": each for each in counts}
    for place, fault in faults.items():
        print(f"{place}: {fault!a}")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
