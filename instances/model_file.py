"""An MPS or LP file as a Pyomo model. HiGHS reads it, and we see to it that nothing is dropped."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from sid.core.assembly import Assembly, within
from sid.core.errors import InputError
from sid.instances import model_text
from sid.instances.text import read_text

_KIND = highspy.HighsVarType
_HARMLESS = re.compile(r"with spaces|coefficients are summed|fractional")
"""Any other warning of HiGHS's means that it left something out."""
_SMALLEST_KEPT = 1e-12  # the least that HiGHS allows


def read_model(path: str | Path) -> Any:
    """Read an MPS or LP file, and return it as a Pyomo model.

    Its variables are `model.x["name"]`, its constraints are `model.row["name"]`, and its objective
    is `model.cost`. Whatever cannot be read is refused by name.

    path: a file whose name ends in .mps or .lp, which may be gzipped.
    """
    path = Path(path)
    if (suffix := model_text.suffix_of(path)) is None:
        raise InputError(f"{path.name} is not named like a model. End its name in .mps or .lp.")
    prepare = model_text.of_mps if suffix == ".mps" else model_text.of_lp
    prepared = prepare(path.name, read_text(path))
    read = _read_by_highs(path.name, suffix, prepared.text, prepared.restored)
    if not read.lp_.num_col_:
        raise InputError(f"{path.name} holds no variable. Check that the file is complete.")
    return _assembled(path.name, read, prepared)


def _read_by_highs(file: str, suffix: str, text: str, restored: Callable[[str], str]) -> Any:
    highs, log = highspy.Highs(), []
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", _SMALLEST_KEPT)
    highs.cbLogging.subscribe(lambda event: log.append(str(event.message)))
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, f"model{suffix}")).write_text(text, encoding="utf-8")
        failed = highs.readModel(str(copy)) == highspy.HighsStatus.kError
    warnings = [each for each in log if each.startswith("WARNING")]
    faults = [each for each in warnings if failed or not _HARMLESS.search(each)]
    faults += [each for each in log if each.startswith("ERROR")]
    if not (failed or faults):
        return highs.getModel()
    fault = restored((faults or ["ERROR: it gives no reason"])[0].replace(str(copy), file))
    line = re.search(r"--> .*:(\d+):\d+", fault)
    cure = re.search(r"= help: (.)(.*)", fault)
    reason = " ".join(fault.partition(":")[2].strip().split("\n")[0].split())
    raise InputError(
        f"{file}{f', line {line[1]}' if line else ''}: HiGHS cannot read this as it is written "
        f"({reason:.300}). {cure[1].upper() + cure[2] if cure else model_text.CURE}."
    )


def _assembled(file: str, read: Any, prepared: model_text.Prepared) -> Any:
    lp = read.lp_
    names = [prepared.restored(name) for name in lp.col_names_]
    assembly = Assembly(file, pyo.Var(names))
    x = list(assembly.model.x.values())
    kinds = lp.integrality_ or [_KIND.kContinuous] * len(x)
    for variable, kind, lower, upper in zip(x, kinds, lp.col_lower_, lp.col_upper_, strict=True):
        name, semi = variable.index(), kind in (_KIND.kSemiContinuous, _KIND.kSemiInteger)
        if lower > upper and not semi:
            raise InputError(
                f"{file}: the upper bound of {name}, {upper:g}, is below its lower bound, "
                f"{lower:g}. Correct one; a lower bound that is not stated is 0."
            )
        integer = kind in (_KIND.kInteger, _KIND.kSemiInteger) or name in prepared.integers
        assembly.column(variable, lower, upper, integer, semi)

    matrix = _matrix(lp.a_matrix_, lp.num_row_, len(x)).tocsr()
    rows = zip(lp.row_names_, lp.row_lower_, lp.row_upper_, strict=True)
    for i, (name, lower, upper) in enumerate(rows):
        own = slice(matrix.indptr[i], matrix.indptr[i + 1])
        terms = zip(matrix.data[own].tolist(), (x[j] for j in matrix.indices[own]), strict=True)
        assembly.add(prepared.restored(name), within(lower, assembly.total(terms), upper))

    costs = [(float(a), each) for a, each in zip(lp.col_cost_, x, strict=True) if a]
    if read.hessian_.dim_:  # one triangle of Q, in xᵀQx / 2
        half = _matrix(read.hessian_, len(x), len(x)).tocoo()
        entries = zip(half.data.tolist(), half.row, half.col, strict=True)
        costs += [(q / 2 if i == j else q, x[i] * x[j]) for q, i, j in entries if q]
    maximise = prepared.maximise or lp.sense_ == highspy.ObjSense.kMaximize
    assembly.objective(assembly.total(costs) + lp.offset_, maximise)
    return assembly.model


def _matrix(by_column: Any, height: int, width: int) -> sparse.csc_array:
    parts = np.array(by_column.value_), np.array(by_column.index_, dtype=int), by_column.start_
    return sparse.csc_array(parts, shape=(height, width))
