"""What holds for one table holds for all: in every saved form, and with a column too many."""

import csv
import dataclasses
import datetime
import io
import sys
import zipfile
from functools import partial
from xml.sax.saxutils import escape

import numpy as np
import pyomo.environ as pyo
import pytest

import sid
from sid import InputError, SidWarning
from sid.engine.plans import plan_of
from sid.instances import bundled
from sid.instances.distributions import Distribution
from sid.instances.table import Column, looks_numeric, read_table
from sid.models import (
    availability,
    bus_line,
    flow_shop,
    inventory_routing,
    knapsack,
    mdvrp,
    staffing,
    steelworks,
    water,
)

SITES = "id,kind,lat,lon,volume,capacity\nDépôt,hub,48.1,11.5,,9\nA,customer,48.12,11.5,2.5,\n"
TRANSIT = {
    "nodes": "id,lat,lon\nA,48.1,11.5\nB,48.11,11.5\n",
    "links": "from,to,travel_time\nA,B,2.5\nB,A,3\n",
    "demand": "from,to,demand\nA,B,12.5\n",
}


def of(model):
    return lambda path, **keys: model.read(path, model.Settings(**keys))


def beside(key, sites):
    def read(path, **keys):
        path.with_name("sites.csv").write_text(sites, encoding="utf-8")
        return of(mdvrp)(path.with_name("sites.csv"), **{key: path}, **keys)

    return read


def transit(kind, path, **keys):
    for name, text in TRANSIT.items():
        content = path.read_bytes() if name == kind else text.encode()
        path.with_name(f"{name}.csv").write_bytes(content)
    line = of(bus_line)(path.with_name("nodes.csv"), **keys)
    return line.graph.ids, line.graph.positions, line.graph.drive, line.origin, line.rate


def pipes(path, **keys):
    pytest.importorskip("epanet")
    return of(water)(bundled("hillside-14.inp"), catalogue=path, **keys).costs


def start(path):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], bounds=(0, 9))
    model.cost = pyo.Objective(expr=model.x[1])
    return plan_of(path, sid.Problem(model, [sid.Oracle(sum, model.x)]))


def observed(path):
    return Distribution(observations=path).sampler([1.0])(np.random.default_rng(0), 20)


def head(name, rows=6):
    return "".join(bundled(name).read_text().splitlines(keepends=True)[:rows])


OF_MODELS = {
    "sites": (of(mdvrp), SITES),
    "hubs": (beside("hubs", "id,x,y,demand\nA,30,4,2\n"), "id,x,y,capacity\nN,0,300,4.5\n"),
    "legs": (beside("matrix", SITES), "from,to,minutes\nDépôt,A,4.5\nA,Dépôt,5\n"),
    "jobs": (of(flow_shop), "job,Saw,Drill\nframe,12.5,7\ndoor,4,9\n"),
    "retailers": (of(inventory_routing), head("retailers-30.csv")),
    "requests": (of(staffing), head("staffing-day.csv")),
    "items": (of(knapsack), head("knapsack-100.csv")),
    "hosts": (of(availability), head("hosts-12.csv", 13)),
    "plant": (of(steelworks), head("steelworks.csv", 99)),
    "pipes": (pipes, head("hillside-14-pipes.csv")),
    **{kind: (partial(transit, kind), text) for kind, text in TRANSIT.items()},
}
WITH_HEADERS = OF_MODELS | {
    "start": (start, "name,value\nx[1],2.5\nx[2],7\n"),
    "observations": (observed, "minutes\n12.5\n7\n3\n"),
}
TABLES = WITH_HEADERS | {"square": (beside("matrix", SITES), ",Dépôt,A\nDépôt,0,4.5\nA,5,0\n")}


def plain(value):
    if dataclasses.is_dataclass(value) or isinstance(value, mdvrp.Instance):
        return plain(list(vars(value).values()))
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def typed(text):
    rows = csv.reader(io.StringIO(text))
    return [[float(cell) if looks_numeric(cell) else cell for cell in row] for row in rows]


def delimited(rows, delimiter=",", mark=".", encoding="utf-8", title=(), **dialect):
    def shown(cell):
        return cell if isinstance(cell, str) else f"{cell:.10g}".replace(".", mark)

    writer = csv.writer(out := io.StringIO(), delimiter=delimiter, **dialect)
    writer.writerows([*title, *(map(shown, row) for row in rows)])
    return out.getvalue().encode(encoding)


def xlsx(rows, **others):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, content in {"Data": rows, **others}.items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


def xls(rows, **others):
    xlwt = pytest.importorskip("xlwt")
    pytest.importorskip("xlrd")
    book = xlwt.Workbook()
    for title, content in {"Data": rows, **others}.items():
        sheet = book.add_sheet(title)
        for r, c, cell in ((r, *each) for r, row in enumerate(content) for each in enumerate(row)):
            if cell == "#DIV/0!":
                sheet.row(r).set_cell_error(c, cell)
            elif isinstance(cell, datetime.time):
                sheet.write(r, c, cell, xlwt.easyxf(num_format_str="h:mm:ss"))
            else:
                sheet.write(r, c, cell)
    book.save(out := io.BytesIO())
    return out.getvalue()


def ods(rows, **others):
    """With the empty rest of each row and sheet spelt out, as LibreOffice does."""
    pytest.importorskip("python_calamine")

    def attributes(cell):
        if isinstance(cell, datetime.time):
            return f'office:value-type="time" office:time-value="PT{cell:%HH%MM%SS}"'
        if isinstance(cell, str):
            return cell[1:] if cell[:1] == "@" else 'office:value-type="string"' * bool(cell)
        return f'office:value-type="float" office:value="{cell}"'

    def line(row, repeats=1):
        cells = "".join(
            f"<table:table-cell {attributes(c)}><text:p>{escape(str(c))}</text:p>"
            "</table:table-cell>"
            for c in row
        )
        rest = '<table:table-cell table:number-columns-repeated="1000"/>'
        opening = f'<table:table-row table:number-rows-repeated="{repeats}">'
        return f"{opening}{cells}{rest}</table:table-row>"

    tables = "".join(
        f'<table:table table:name="{title}">{"".join(map(line, content))}{line([], 10**6)}'
        "</table:table>"
        for title, content in {"Data": rows, **others}.items()
    )
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f"<office:document-content>{tables}</office:document-content>"
        )
    return out.getvalue()


WORKBOOKS = [xlsx, xls, ods]
FORMS = {
    "European Excel": partial(delimited, delimiter=";", mark=",", encoding="utf-8-sig"),
    "Unicode text": partial(delimited, delimiter="\t", encoding="utf-16"),
    "quoted, under a title": partial(delimited, quoting=csv.QUOTE_ALL, title=[["Export"], []]),
    **{save.__name__: save for save in WORKBOOKS},
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("table", TABLES)
def test_every_saved_form_reads_alike(write, table, form):
    read, text = TABLES[table]
    expected = plain(read(write(text)))
    assert plain(read(write(FORMS[form](typed(text))))) == expected


def with_column(text, title, cell=3.0):
    header, *rows = typed(text)
    return delimited([[*header, title], *([*row, cell] for row in rows)])


@pytest.mark.parametrize("table", WITH_HEADERS)
def test_a_column_that_is_not_used_is_named(write, table):
    read, text = WITH_HEADERS[table]
    with pytest.warns(SidWarning, match='"Latest arrival"') as caught:
        read(write(with_column(text, "Latest arrival")))
    assert len(caught) == 1
    assert table in OF_MODELS or "model.ignore" not in str(caught[0].message)


@pytest.mark.parametrize("table", OF_MODELS)
def test_ignored_columns_and_notes_change_nothing_and_pass_in_silence(write, table):
    read, text = OF_MODELS[table]
    expected = plain(read(write(text)))
    assert plain(read(write(with_column(text, "Zone")), ignore=["zone"])) == expected
    assert plain(read(write(with_column(text, "Notes", "checked")))) == expected


def test_a_reader_of_ones_own_names_the_columns_that_it_did_not_ask_for(write):
    with pytest.warns(SidWarning, match='the columns "colour", "4" are not used'):
        read_table(write("part,stock,colour,,\nbolt,4,red,7,\n"), [Column("part"), Column("stock")])


@pytest.mark.parametrize("save", WORKBOOKS)
def test_other_sheets_are_named_unless_one_was_chosen(write, save):
    path = write(save(typed(SITES), Windows=[["A", 8.0, 10.0]], Notes=[["Hello"]]))
    with pytest.warns(SidWarning, match=r'but not "Windows"\.'):
        mdvrp.read(path)
    assert of(mdvrp)(path, sheet="DATA").ids == ["Dépôt", "A"]


@pytest.mark.parametrize("save", WORKBOOKS)
def test_a_workbooks_times_are_durations_and_its_rows_keep_their_numbers(write, save):
    rows = [[], ["id", "stay"], ["A", datetime.time(1, 4, 30)], ["B", "#DIV/0!"]]
    table = read_table(write(save(rows)), [Column("id"), Column("stay")])
    assert table.minutes("stay", [0]).tolist() == [64.5]
    with pytest.raises(InputError, match='row 4: stay "#DIV/0!" is not a number'):
        table.minutes("stay", default=0)


@pytest.mark.parametrize("save", WORKBOOKS)
def test_half_a_workbook_is_refused(write, save):
    with pytest.raises(InputError, match="not a readable workbook"):
        mdvrp.read(write(save(typed(SITES))[:600]))


@pytest.mark.parametrize(("save", "package"), [(xls, "xlrd"), (ods, "python_calamine")])
def test_a_missing_package_names_its_extra(write, monkeypatch, save, package):
    path = write(save(typed(SITES)))
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=r"\[excel\]"):
        mdvrp.read(path)


def test_what_an_ods_file_hides_is_noticed(write):
    failed = '@office:value-type="string" office:string-value="" calcext:value-type="error"'
    with pytest.warns(SidWarning, match="row 2: the formula in column 2 has an error"):
        read_table(write(ods([["id", "stay"], ["A", failed]])), [Column("id"), Column("stay")])
    vast = '@office:value-type="string" table:number-columns-repeated="99999999"'
    with pytest.raises(InputError, match="limit of 10,000,000 cells"):
        mdvrp.read(write(ods([[vast]])))
