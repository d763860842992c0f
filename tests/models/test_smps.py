import gzip
import itertools
import math
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.optimize import LinearConstraint, milp

import sid
from sid.instances import bundled
from sid.models import smps

from support import public_data

ROWS, COLUMNS = 4, 6
"""Row 0 and columns 0 and 1 are the first stage. Columns 4 and 5 keep every row feasible."""
STYLES = st.fixed_dictionaries(
    {
        "layout": st.sampled_from(["free", "tabs", "unindented", "fixed"]),
        "kind": st.sampled_from(["SCENARIOS", "INDEP", "BLOCKS"]),
        "mode": st.sampled_from(["", "REPLACE", "ADD", "MULTIPLY"]),
        "entry": st.sampled_from(["core", "time", "stochastic", "folder", "list"]),
        **dict.fromkeys(["maximise", "explicit", "paired", "lower", "gzip"], st.booleans()),
    }
)


class Written:
    """A random program as dense arrays, one set for each scenario, and as SMPS files."""

    def __init__(self, seed, style):
        rng = self.rng = np.random.default_rng(seed)
        self.style, self.sign = style, -1 if style["maximise"] else 1
        gap = " " * (style["layout"] == "fixed")
        self.rows = [f"r{gap}{i}" for i in range(ROWS)]
        self.columns = [f"x{gap}{j}" for j in range(COLUMNS)]
        matrix = rng.integers(-3, 4, (ROWS, COLUMNS)).astype(float)
        matrix[0], matrix[1:, 4:] = [1, 1, 0, 0, 0, 0], [[1, 0], [0, -1], [1, -1]]
        self.senses = ["L", "G", "L", "E"]
        self.integer = [True, *(rng.random(3) < 0.4), False, False]
        self.base = {
            "matrix": matrix,
            "cost": self.sign * np.append(rng.integers(-5, 6, 4), [9.0, 9.0]),
            "rhs": rng.integers(1, 6, ROWS).astype(float),
            "range": np.array([np.nan, np.nan, np.nan, rng.choice([-2, 2, np.nan])]),
            "LO": np.append(rng.integers(-1, 1, 4), [0.0, 0.0]),
            "UP": np.append(rng.integers(1, 4, 4), [np.inf, np.inf]),
        }
        self.offset = float(rng.integers(-9, 9))
        places = [("rhs", 1), ("rhs", 3), ("cost", 2), ("cost", 0), ("UP", 3), ("LO", 2)]
        places += [("matrix", (1, 0)), ("matrix", (2, 1)), ("matrix", (3, 2))]
        places += [("range", 3)] * (not np.isnan(self.base["range"][3]))
        self.places = [places[k] for k in rng.permutation(len(places))[:4]]
        self.stochastic, self.scenarios = getattr(self, f"_{style['kind'].lower()}")()

    def _draw(self, place):
        """A line's fields, and the value that it stands for."""
        (name, index), mode = place, self.style["mode"]
        stated = float(self.rng.integers(1, 4)) * (-1 if name == "LO" and mode != "MULTIPLY" else 1)
        old = self.base[name][index]
        value = {"ADD": old + stated, "MULTIPLY": old * stated}.get(mode, stated)
        if name == "matrix":
            fields = ["", self.columns[index[1]], self.rows[index[0]]]
        elif name in ("LO", "UP"):
            fields = [name, "bnd", self.columns[index]]
        elif name == "cost":
            fields = ["", self.columns[index], "obj"]
        else:
            fields = ["", {"rhs": "RHS", "range": "rng"}[name], self.rows[index]]
        return [*fields, stated], value

    def _outcome(self, lines, places, inherited):
        values = dict(inherited)
        for place in places:
            if self.rng.random() < 0.7:
                fields, values[place] = self._draw(place)
                lines.append(fields)
        return values

    def _scenarios(self):
        lines, made = [], []
        for k, probability in enumerate([0.5, 0.125, 0.375]):
            parent = self.rng.integers(-1, k)
            lines.append(
                ["SC", f"s{k}", f"s{parent}" if parent >= 0 else "ROOT", probability, "T2"]
            )
            inherited = made[parent][1] if parent >= 0 else {}
            made.append((probability, self._outcome(lines, self.places, inherited)))
        return lines, made

    def _indep(self):
        lines, parts = [], []
        for place in self.places[:2]:
            parts.append([])
            for probability in (0.25, 0.75):
                fields, value = self._draw(place)
                lines.append([*fields, self.rng.choice(["T2", ""]), probability])
                parts[-1].append((probability, {place: value}))
        return lines, self._combined(parts)

    def _blocks(self):
        lines, parts = [], []
        for k, (places, shares) in enumerate(
            [(self.places[:3], (0.25, 0.25, 0.5)), (self.places[3:], (0.5, 0.5))]
        ):
            parts.append(own := [])
            for probability in shares:
                lines.append(["BL", f"b{k}", "T2", probability])
                own.append((probability, self._outcome(lines, places, own[0][1] if own else {})))
        return lines, self._combined(parts)

    @staticmethod
    def _combined(parts):
        return [(p * q, one | other) for (p, one), (q, other) in itertools.product(*parts)]

    def optimum(self):
        """Of the extensive form, in which each scenario has all columns and shares two."""
        costs, matrices, limits, bounds = [], [], [], []
        for probability, values in self.scenarios:
            own = {name: array.copy() for name, array in self.base.items()}
            for (name, index), value in values.items():
                own[name][index] = value
            costs += list(probability * own["cost"])
            matrices.append(own["matrix"])
            bounds += zip(own["LO"], own["UP"], strict=True)
            b, span = own["rhs"], np.nan_to_num(own["range"][3])
            limits += [
                (-np.inf, b[0]),
                (b[1], np.inf),
                (-np.inf, b[2]),
                sorted([b[3], b[3] + span]),
            ]
        unit = np.eye(len(costs))
        shared = [unit[j] - unit[j % COLUMNS] for j in range(len(costs)) if j % COLUMNS < 2]
        found = milp(
            self.sign * np.array(costs),
            integrality=self.integer * len(self.scenarios),
            bounds=tuple(np.transpose(bounds)),
            constraints=[
                LinearConstraint(block_diag(*matrices), *np.transpose(limits)),
                LinearConstraint(shared, 0, 0),
            ],
            options={"mip_rel_gap": 0},
        )
        return self.sign * found.fun + self.offset

    def _core(self):
        base, names = self.base, ["obj", *self.rows]
        yield from ["NAME random", *(["OBJSENSE", ["", "MAX"]] * (self.sign < 0)), "ROWS"]
        yield from map(list, zip(["N", *self.senses], names, strict=True))
        yield "COLUMNS"
        for j, column in enumerate(self.columns):
            yield ["", "m", "'MARKER'", "", "'INTORG'" if self.integer[j] else "'INTEND'"]
            entries = zip(names, [base["cost"][j], *base["matrix"][:, j]], strict=True)
            yield from self._entries(column, [e for e in entries if e[1] or e[0] == "obj"])
        yield "RHS"
        yield from self._entries("b", list(zip(names, [-self.offset, *base["rhs"]], strict=True)))
        if not np.isnan(base["range"][3]):
            yield from ["RANGES", ["", "rng", self.rows[3], base["range"][3]]]
        yield "BOUNDS"
        for j, kind in itertools.product(range(4), ("UP", "LO")):
            yield [kind, "bnd", self.columns[j], base[kind][j]]

    def _entries(self, name, entries):
        step = 1 + self.style["paired"]
        for k in range(0, len(entries), step):
            yield ["", name, *itertools.chain(*entries[k : k + step])]

    def _time(self):
        if not self.style["explicit"]:
            first = ["", self.columns[0], self.rng.choice(["obj", self.rows[0]]), "", "T1"]
            return ["TIME r", "PERIODS", first, ["", self.columns[2], self.rows[1], "", "T2"]]
        return [
            *("TIME r", "PERIODS EXPLICIT", [" ", "T1"], [" ", "T2"], "ROWS"),
            *(["", name, f"T{1 + (i > 0)}"] for i, name in enumerate(self.rows)),
            "COLUMNS",
            *(["", name, f"T{1 + (j > 1)}"] for j, name in enumerate(self.columns)),
        ]

    def _text(self, line):
        if isinstance(line, str):
            return line.lower() if self.style["lower"] else line
        fields = [*map(str, line), *[""] * 6]
        if self.style["layout"] == "fixed":
            return " {:2} {:8}  {:8}  {:>12}   {:8}  {:>12}".format(*fields)
        indent = "" if self.style["layout"] == "unindented" and fields[0] != " " else " "
        return indent + ("\t" if self.style["layout"] == "tabs" else " ").join(filter(None, fields))

    def write(self, folder):
        style, paths = self.style, {"folder": folder, "list": folder / "all.smps"}
        stochastic = ["STOCH r", f"{style['kind']} DISCRETE {style['mode']}", *self.stochastic]
        for role, lines, suffixes in (
            ("core", self._core(), ["cor", "core", "mps", "COR"]),
            ("time", self._time(), ["tim", "time", "TIM"]),
            ("stochastic", stochastic, ["sto", "stoch", "Sto"]),
        ):
            data = "\r\n".join(["* a comment", *map(self._text, [*lines, "ENDATA"])]).encode()
            paths[role] = folder / f"p.{self.rng.choice(suffixes)}{'.gz' * style['gzip']}"
            paths[role].write_bytes(gzip.compress(data) if style["gzip"] else data)
        if style["entry"] == "list":
            paths["list"].write_text("".join(f"{path.name}\n" for path in folder.iterdir()))
        return paths[style["entry"]]


@settings(max_examples=12, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6), style=STYLES)
def test_any_spelling_gives_the_optimum_of_the_extensive_form(tmp_path_factory, seed, style):
    written = Written(seed, style)
    problem = smps.load(written.write(tmp_path_factory.mktemp("smps")))
    result = sid.solve(problem, "monolithic" if any(written.integer[2:]) or seed % 2 else "exact")
    assert len(problem.oracles) == len(written.scenarios)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(written.optimum(), abs=1e-4)


@pytest.fixture
def depots(tmp_path):
    return shutil.copytree(bundled("depots-9"), tmp_path / "depots")


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    suffix=st.sampled_from(["cor", "tim", "sto"]),
    place=st.integers(0, 200),
    word=st.sampled_from(["", "\n", "x", "-1", "1e99", "nan", "RHS", "UP", "BL", "COST", "ROWS"]),
)
def test_a_damaged_file_is_read_or_refused_with_its_line(tmp_path_factory, suffix, place, word):
    folder = shutil.copytree(bundled("depots-9"), tmp_path_factory.mktemp("smps") / "depots")
    text = (path := folder / f"depots.{suffix}").read_text()
    words = text.split()
    edit(path, words[place % len(words)], word)
    try:
        instance = smps.read(folder)
    except sid.InputError as error:
        assert str(error).startswith("depots.") and ", line " in str(error)
    else:
        assert math.fsum(each.probability for each in instance.scenarios) == pytest.approx(1)


@pytest.mark.parametrize(
    ("suffix", "old", "new", "message"),
    [
        ("tim", "ENDATA", " SHORT_A TOWN_A LAST\nENDATA", "tim, line 5: this is a third stage"),
        ("tim", "FROM_N", "FROM_S", "cor, line 21: .* second-stage column into a first-stage row"),
        ("sto", "BLOCKS ", "NODES ", "sto, line 6: the section NODES"),
        ("sto", "DISCRETE", "NORMAL", "sto, line 2: INDEP NORMAL"),
        ("sto", "0.5", "0.4", "sto, line 3: .* side of TOWN_A add up to 0.9"),
        ("sto", "TOWN_B", "TOWN_C", 'sto, line 8: there is no row "TOWN_C"'),
        ("sto", "N_TO_B", "N_TO_C", 'sto, line 9: there is no column "N_TO_C"'),
        (
            "sto",
            "TOWN_B              45",
            "BUDGET 45",
            "sto, line 11: .* BUDGET is of the first stage",
        ),
        ("sto", "TOWN_B", "TOWN_A", "sto, line 8: .* already varies with line 3"),
        ("sto", "LATER", "NEVER", 'sto, line 3: there is no period "NEVER"'),
        ("sto", "ENDATA", "", "sto, line 15: the file ends"),
        ("cor", "BOUNDS", "QUADOBJ", "cor, line 34: the section QUADOBJ"),
        ("cor", " L  BUDGET", " N  BUDGET", "cor, line 7: BUDGET is a second objective"),
        ("cor", "BV BND       OPEN_S", "SC BND STOCK_S 5", "cor, line 36: the bound type SC"),
        ("cor", "RHS       TOWN_A", "B2        TOWN_A", "cor, line 33: B2 is a second set"),
        ("cor", "420", "4,2", 'cor, line 32: "4,2" is not a number'),
    ],
)
def test_what_is_not_understood_is_refused_with_its_line(depots, suffix, old, new, message):
    edit(depots / f"depots.{suffix}", old, new)
    with pytest.raises(sid.InputError, match=message):
        smps.read(depots)


def test_reading_stops_at_the_line_that_passes_the_limit_of_scenarios(depots):
    with pytest.raises(sid.InputError, match=r"line 13: .* limit of 8\."):
        sid.models.load(depots, "smps", max_scenarios=8)


def test_files_are_matched_by_name(depots):
    shutil.copy(depots / "depots.sto", depots / "depots_9.sto")
    (depots / "depots.mps").write_text("the extensive form")
    assert len(smps.read(depots / "depots_9.sto").scenarios) == 9
    with pytest.raises(sid.InputError, match="several stochastic files"):
        smps.read(depots)
    (depots / "depots.tim").write_bytes(gzip.compress(b"TIME")[:-4])
    with pytest.raises(sid.InputError, match="damaged gzip"):
        smps.read(depots / "depots.cor")
    (depots / "depots.tim").unlink()
    with pytest.raises(sid.InputError, match=r"no time file. Add depots\.tim"):
        smps.read(depots / "depots.cor")


@pytest.mark.parametrize(
    ("lines", "bounds"),
    [
        ("", (0, 1)),
        (" LO BND OPEN_S 2", (2, math.inf)),
        (" UI OPEN_S 1D30", (0, math.inf)),
        (" UP BND OPEN_S -2", (-math.inf, -2)),
        (" MI BND OPEN_S\n UP BND OPEN_S 4", (-math.inf, 4)),
        (" FX BND OPEN_S 3", (3, 3)),
        (" FR OPEN_S", (-math.inf, math.inf)),
        (" BV BND OPEN_S 0.0", (0, 1)),
    ],
)
def test_the_bounds_of_an_integer_column(depots, lines, bounds):
    edit(depots / "depots.cor", " BV BND       OPEN_S", lines)
    core = smps.read(depots).core
    assert (core.lower[1], core.upper[1]) == bounds


@pytest.mark.parametrize(("name", "optimum"), [("farmer", -108_390), ("sslp_5_25_50", -121.6)])
def test_published_optima_are_proven(name, optimum):
    result = sid.solve(sid.models.load(public_data(f"smps/{name}.cor"), "smps"), "exact")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-7)
