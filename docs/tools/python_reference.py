"""Writes the Python reference, docs/reference/*.md, from the docstrings.

    python docs/tools/python_reference.py

It reads the source and imports nothing, so the pages are the same on every machine. A docstring
is a summary, any prose, and a line `name: meaning` for each argument. Indented lines continue
such a line, or list its choices as `"choice": meaning`. A member of a class is shown if it has a
docstring. A class in backticks and a path such as docs/how-to/noise.md become links.
"""

import ast
import re
import textwrap
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / "docs" / "reference"
LINE, PHONE = 110, 42  # the widths of prose and of signatures

MODELS = sorted(file.parent.name for file in ROOT.glob("models/*/problem.py"))
PAGES = {  # by package, its public modules
    "sid": [],
    "sid.oracles": ["roads", "roads.sphere"],
    "sid.methods": ["rules"],
    "sid.cuts": [],
    "sid.solvers": [],
    "sid.report": [],
    "sid.experiments": [],
    "sid.models": MODELS,
    "sid.instances": ["table", "distributions", "clock", "limits", "downtown"],
}
RETURNED = {  # by package, the classes that users are handed but never import
    "sid": """core.estimates.Estimate core.result.Achieved core.result.Finalist
        core.history.History core.history.Iterate core.analysis.RiskAnalysis
        core.estimates.Assessments core.estimates.Assessment core.frontier.Frontier""",
    "sid.cuts": "core.cut.Box core.cut.Duals",
    "sid.solvers": "core.program.Rows",
    "sid.experiments": "experiments.comparison.Standing experiments.trial.Trial",
}
ORDER = """Problem Oracle solve Result Outcome Requirement Quantile CVaR Relaxation evaluate
    frontier compare reproduce resume load read build read_model Space Permutations Move Options
    SidError InputError OracleError SolverError StorageError SidWarning TrustRegion Exact Enhance
    Feedback Simheuristic Tabu Annealing Genetic Swarm Classic LogicBased Monolithic Rule Cut
    CutPoint BendersCut LagrangianCut LiftedCut StrengthenedCut LagrangianDualCut IntegerCut
    MonotoneCut StartingCuts Solver Program plot write fragment draw export_routes load_network
    read_table Column Table"""
"""The names to read first. The rest follow as `__all__` has them."""
ONLY = {  # of these classes, the other members are SID's own
    "Run": "best visit assess probe model first_point optimise settle note prove",
    **dict.fromkeys(["TrustRegion", "Classic", "LogicBased", "Tabu"], ""),
}
ARGUMENT = re.compile(r"(\w+(?:, \w+)*): ")
CHOICE = re.compile(r' {4}("[\w-]+"|\d): ')


# Reading the source


class Parameter(NamedTuple):
    name: str
    annotation: ast.expr | None = None
    default: ast.expr | None = None
    keyword: bool = False


class Definition(NamedTuple):
    """A class, a function or an assignment."""

    name: str
    module: str
    node: ast.stmt
    doc: str

    @property
    def is_class(self):
        return isinstance(self.node, ast.ClassDef)

    @property
    def lineage(self):
        """A class and those of its bases that are ours, the oldest first."""
        bases = (find(self.module, ast.unparse(base)) for base in self.node.bases)
        return [*(each for base in bases if base for each in base.lineage), self]

    @property
    def body(self):
        return definitions(self.module, self.node)


def file_of(module):
    """From the repository's root, which holds some of the packages of `sid`."""
    path = ROOT.joinpath(*module.split("."))
    if re.match(r"sid\.(cuts|instances|models|oracles)\b", module):
        path = ROOT.joinpath(*module.split(".")[1:])
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def tree(module):
    return ast.parse(file_of(module).read_text(encoding="utf-8"))


@cache
def definitions(module, parent):
    """By name. The docstring of an assignment stands below it."""
    found = {}
    for place, node in enumerate(parent.body):
        match node:
            case ast.ClassDef(name=name) | ast.FunctionDef(name=name):
                documented = node
            case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
                documented = ast.Module(parent.body[place + 1 : place + 2], [])
            case _:
                continue
        found[name] = Definition(name, module, node, ast.get_docstring(documented) or "")
    return found


@cache
def find(module, name):
    """What a name stands for in a module. None for a module, and for what is not ours."""
    if own := definitions(module, tree(module)).get(name):
        return own
    for statement in tree(module).body:
        for node in statement.body if isinstance(statement, ast.If) else [statement]:
            ours = isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "sid"
            if ours and node.module != module and name in (each.name for each in node.names):
                return find(node.module, name)
    return None


def public(module):
    listed = ast.literal_eval(find(module, "__all__").node.value)
    names = dict.fromkeys([*(name for name in ORDER.split() if name in listed), *listed])
    return [found for name in names if (found := find(module, name))]


def returned(package):
    return [find(*f"sid.{path}".rsplit(".", 1)) for path in RETURNED.get(package, "").split()]


def modules(package):
    return [package, *(f"{package}.{name}" for name in PAGES[package])]


def members(kind):
    """Those with a docstring, also from the bases that the reference does not show."""
    shown = [each for each in kind.lineage if each is kind or each.name not in addresses()]
    found = {name: member for each in shown for name, member in each.body.items() if member.doc}
    names = ONLY[kind.name].split() if kind.name in ONLY else found
    return [found[name] for name in names if not name.startswith("_")]


def parameters(definition):
    """None for what is not called with arguments: a constant, a property or an error."""
    node = definition.node
    if definition.is_class:
        if "__init__" in definition.body and definition.name != "Options":
            return parameters(definition.body["__init__"])
        is_record = any(each.node.decorator_list for each in definition.lineage)
        bases = {ast.unparse(base) for each in definition.lineage for base in each.node.bases}
        return fields(definition) if is_record or bases & {"NamedTuple", "BaseModel"} else None
    if not isinstance(node, ast.FunctionDef):
        return None
    if any(ast.unparse(each).endswith("property") for each in node.decorator_list):
        return None
    given = node.args
    plain = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(plain) - len(given.defaults)) + given.defaults
    found = [Parameter(p.arg, p.annotation, d) for p, d in zip(plain, defaults, strict=True)]
    found += [Parameter(f"*{given.vararg.arg}")] if given.vararg else []
    for each, default in zip(given.kwonlyargs, given.kw_defaults, strict=True):
        found.append(Parameter(each.arg, each.annotation, default, keyword=True))
    found += [Parameter(f"**{given.kwarg.arg}")] if given.kwarg else []
    return [each for each in found if not re.match(r"_|self$|cls$", each.name)]


def fields(kind):
    """Of a dataclass, a named tuple or a Pydantic model."""
    found, keywords = {}, any(each.name == "Options" for each in kind.lineage)
    for name, _, node, _ in (member for each in kind.lineage for member in each.body.values()):
        keywords |= name == "_"  # as in `_: KW_ONLY`
        if isinstance(node, ast.AnnAssign) and name[0] != "_":
            text = ast.unparse(node)
            if "ClassVar" not in text:
                keyword = keywords or "kw_only=True" in text
                found[name] = Parameter(name, node.annotation, default_of(node.value), keyword)
    return list(found.values())


def default_of(value):
    if not (isinstance(value, ast.Call) and ast.unparse(value.func).lower() == "field"):
        return value
    given = {each.arg: each.value for each in value.keywords}
    if "default_factory" in given:
        factory = ast.unparse(given["default_factory"])
        return ast.Name({"dict": "{}", "list": "[]"}.get(factory, f"{factory}()"))
    return given.get("default")


def parts(doc):
    """A docstring's paragraphs, arguments and choices, each as (depth, names, text)."""
    found = []
    for paragraph in doc.split("\n\n"):
        for place, line in enumerate(paragraph.splitlines()):
            if start := found and (ARGUMENT.match(line) or CHOICE.match(line)):
                found.append((1 + line.startswith(" "), start[1].split(", "), line[start.end() :]))
            elif place == 0:
                found.append((0, [], line))
            else:
                depth, names, text = found.pop()
                found.append((depth, names, f"{text} {line.strip()}"))
    return found


# Writing Markdown


def title(module, definition):
    return f"{module.rpartition('.')[2]}.{definition.name}"


def anchor(heading):
    return "#" + heading.replace(".", "").lower()


@cache
def addresses():
    """Where each class and type is explained."""
    found = {}
    for package in PAGES.keys() - {"sid.models"}:
        headings = {title(module, d): d for module in modules(package) for d in public(module)}
        for heading, definition in (headings | {d.name: d for d in returned(package)}).items():
            if definition.name[0].isupper():
                found[definition.name] = page_of(package).name + anchor(heading)
    return found


def page_of(package):
    return FOLDER / f"{package.rpartition('.')[2]}.md"


def code(node):
    return ast.unparse(node).replace("'", '"')


def marked_up(text):
    def replacement(found):
        if found["code"]:
            address = addresses().get(found["code"])
            return f"[{found[0]}]({address})" if address else found[0]
        return f"[{found['page']}](../{found['page']}.md)" if found["page"] else f"\\{found[0]}"

    special = r"[\\*<\[\]$|~&]|\b_|_\b"
    return re.sub(rf"`(?P<code>[^`]+)`|docs/(?P<page>[\w/-]+)\.md|{special}", replacement, text)


def wrapped(text, first="", later="", width=LINE):
    """No line begins with what Markdown would take for a list, a quote or a heading."""
    text = re.sub(r" (?=[-+>#=%]|\d+[.)])", "\0", text)
    indents = {"initial_indent": first, "subsequent_indent": later}
    lines = textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False, **indents)
    return lines.replace("\0", " ")


def type_of(module, annotation):
    """As written, with an alias spelt out. The docstring lists a Literal's choices itself."""
    alias = isinstance(annotation, ast.Name) and find(module, annotation.id)
    if alias and isinstance(alias.node, ast.Assign) and alias.name not in addresses():
        annotation = alias.node.value
    text = code(annotation) if annotation else "Any"
    return "" if re.search(r"^Any$|Literal|Annotated", text) else f" (`{text}`)"


def signature(name, definition):
    """As a list: what opens it, each parameter, and what closes it."""
    if (listed := parameters(definition)) is None:
        return [name]
    words = []
    for each in listed:
        words += ["*"] * (each.keyword and not any(word[0] == "*" for word in words))
        words.append(f"{each.name}={code(each.default)}" if each.default else each.name)
    returns = getattr(definition.node, "returns", None)
    result = f" -> {code(returns)}" if returns and code(returns) not in ("Any", "None") else ""
    return [f"{name}(", *words, f"){result}"]


def on_one_line(words):
    return words[0] if len(words) == 1 else words[0] + ", ".join(words[1:-1]) + words[-1]


def in_a_block(words):
    text = on_one_line(words)
    if len(text) > PHONE:
        inner = wrapped(", ".join(words[1:-1]), "  ", "  ", PHONE)
        text = "\n".join(filter(None, [words[0], inner, words[-1]]))
    return f"```text\n{text}\n```"


def description(doc, types, lead="", width=LINE):
    """A docstring as paragraphs and lists."""
    text, before = "", 0
    for depth, names, words in parts(doc):
        line = ("" if text else lead) + marked_up(words)
        if depth:
            kind = types.get(names[0], "") * (depth == len(names) == 1)
            line = ", ".join(f"`{name}`" for name in names) + f"{kind}: {line}"
        bullet = "  " * (depth - 1) + "- " * bool(depth)
        text += "\n" if depth and before else "\n\n"
        text += wrapped(line, bullet, "  " * depth, width)
        before = depth
    return text.strip()


def source(definition):
    return "../../" + file_of(definition.module).relative_to(ROOT).as_posix()


def item(definition, linked=False):
    """The short form, as an item of a list. A model's page explains the keys of its settings."""
    name = definition.name
    head = f"`{name if name == 'Settings' else on_one_line(signature(name, definition))}`"
    head += f" ([source]({source(definition)}))" * linked
    text = description(definition.doc, {}, f"{head}: ", LINE - 2)
    return "- " + textwrap.indent(text, "  ").lstrip()


def entry(definition, heading, full_name=None):
    """The long form. With no `full_name`, it is not to be imported and shows no signature."""
    yield heading
    listed = parameters(definition)
    if full_name and listed is not None:
        yield in_a_block(signature(full_name, definition))
    elif isinstance(definition.node, ast.Assign) and len(code(definition.node.value)) < PHONE:
        yield f"```text\n{code(definition.node)}\n```"
    types = {each.name: type_of(definition.module, each.annotation) for each in listed or ()}
    yield description(definition.doc, types)
    if definition.is_class and members(definition):
        yield "Members:"
        yield from map(item, members(definition))
    bases = [each.name for each in definition.lineage[:-1]] if definition.is_class else []
    shown = [base for base in bases if base in addresses() and base != "Options"]
    derived = marked_up(f"It derives from `{shown[-1]}`. ") if shown else ""
    yield f"{derived}[Source]({source(definition)})"


def introduction(module, headings):
    yield description(ast.get_docstring(tree(module)), {})
    if links := [f"[`{name}`]({anchor(each)})" for name, each in headings.items()]:
        yield wrapped("Contents: " + ", ".join(links))


def blocks(package):
    for module in modules(package):
        level, listed = "#" if module == package else "##", public(module)
        yield f"{level} `{module}`"
        if module.startswith("sid.models."):
            yield from introduction(module, {})
            yield from (item(each, linked=True) for each in listed)
            continue
        headings = {each.name: title(module, each) for each in listed}
        further = {name: f"{package}.{name}" for name in PAGES[package] if module == package}
        yield from introduction(module, headings | further)
        for each in listed:
            yield from entry(each, f"{level}# `{headings[each.name]}`", f"{module}.{each.name}")
    if package in RETURNED:
        yield "## Objects that SID hands you"
        yield "You never make or import these yourself."
        for each in returned(package):
            yield from entry(each, f"### `{each.name}`")
    script = Path(__file__).name
    yield f"This page is made from the docstrings by [{script}](../tools/{script})."


def page(package):
    return "\n\n".join(filter(None, blocks(package))) + "\n"


if __name__ == "__main__":
    for package in PAGES:
        page_of(package).write_text(page(package), encoding="utf-8", newline="\n")
