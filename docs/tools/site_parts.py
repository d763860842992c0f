"""What lets Sphinx build the site from plain Markdown, which also reads well in the repository.

The menu follows the links of each index.md. A link to a source file leads to a page that shows
it. Formulas become MathML, which browsers draw without a script.
"""

import html
import os
import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import TextLexer
from sphinx.util import logging

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
LINK = re.compile(r"\[([^\]]*)\]\((?!https?:|#)([^)#\s]+)[^)]*\)")
LISTED = re.compile(rf"^(?:- |\| |#+ ){LINK.pattern}", re.M)
log = logging.getLogger(__name__)


def add_menu(app, name, source):
    """An index lists the pages in and below its folder that begin its items, rows or headings."""
    if Path(name).name == "index":
        listed = dict.fromkeys(target for _, target in LISTED.findall(source[0]))
        pages = [page for page in listed if page.endswith(".md") and not page.startswith("..")]
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", *pages, "```"])


def linked_code(page):
    targets = ((page.parent / target).resolve() for _, target in LINK.findall(page.read_text()))
    return {target for target in targets if target.suffix == ".py" and target.is_file()}


def link_to_code(app, name, source):
    page = DOCS / f"{name}.md"
    code = linked_code(page)

    def to_its_page(link):
        if (target := (page.parent / link[2]).resolve()) not in code:
            return link[0]
        address = os.path.relpath(DOCS / "code" / target.relative_to(ROOT), page.parent)
        return f'<a href="{Path(address).as_posix()}.html">{link[1]}</a>'

    source[0] = LINK.sub(to_its_page, source[0])


def code_pages(app):
    for file in sorted(set().union(*map(linked_code, DOCS.rglob("*.md")))):
        name = file.relative_to(ROOT).as_posix()
        text = app.builder.highlighter.highlight_block(file.read_text(), "python")
        body = f"<h1>{html.escape(name)}</h1>{text}"
        yield f"code/{name}", {"title": name, "body": body}, "page.html"


def formula(display, wrapper):
    def visit(writer, node):
        mathml = convert(node.astext(), display=display)
        if unknown := re.search(r"\\[a-zA-Z]+", mathml):
            log.warning(f"{unknown[0]} cannot be drawn", location=node)
        writer.body.append(wrapper.format(mathml))
        raise nodes.SkipNode

    return visit, None


def setup(app):
    app.connect("source-read", add_menu)
    app.connect("source-read", link_to_code)
    app.connect("html-collect-pages", code_pages)
    for language in ("output", "csv"):
        app.add_lexer(language, TextLexer)
    block = formula("block", '<div class="formula">{}</div>')
    app.add_html_math_renderer("mathml", formula("inline", "{}"), block)
