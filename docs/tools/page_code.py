"""Runs the code on a page of the manual. The tests do so for every page.

    python docs/tools/page_code.py docs/tutorial.md

also writes what the code printed into the page, and renews the pictures that the code saved.
A picture with the name of an HTML file that the code wrote becomes a screenshot of it.
A page's blocks run from top to bottom, in one empty folder. The line that opens a block says how:

    python            is run
    sh                its `sid` commands are run; the tests cut each of them short
    sh no-run         needs the reader's own files or machine, so only its flags are checked
    toml file=a.toml  is saved under that name, whatever the language
    output            holds what the code since the last such block printed
"""

import io
import re
import shlex
import shutil
import sys
import tempfile
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import click
from click.testing import CliRunner

from sid.cli import main

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"^```(\w*) ?(\S*)\n(.*?)^```$", re.M | re.S)
SHORT = {
    "solve": ["--time-limit", "0.1"],
    "compare": ["--time-limit", "0.05", "--seeds", "2", "--replications", "5"],
    "reproduce": ["--budget", "tiny"],
}


def commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        if line.startswith("sid "):
            yield shlex.split(line, comments=True)[1:]


def check_flags(words):
    if not words[0].startswith("-"):
        command = main.commands[words[0]]
        command.make_parser(click.Context(command)).parse_args(words[1:])


def run_command(words, short):
    answer = CliRunner().invoke(main, words + SHORT.get(words[0], []) * short, prog_name="sid")
    print(answer.output, end="")
    if answer.exit_code and not (short and answer.exit_code == 1 and "time_limit" in answer.stdout):
        raise RuntimeError(f"sid {shlex.join(words)} failed") from answer.exception


def run(page, short=False):
    """Run the page's code in the present folder, and return the page with its outputs renewed."""
    names, printed = {"__name__": "__main__"}, io.StringIO()
    Path("examples").symlink_to(ROOT / "examples")

    def take(block):
        language, option, text = block.groups()
        if language == "output":
            lines = printed.getvalue().replace(str(Path.cwd()), ".").strip("\n").splitlines()
            assert lines, f"{page.name} shows an output, but the code above it prints nothing"
            printed.seek(0), printed.truncate()
            return "\n".join(["```output", *map(str.rstrip, lines), "```"])
        if option.startswith("file="):
            Path(option.removeprefix("file=")).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh":
            for words in commands(text):
                check_flags(words)
                if option != "no-run":
                    run_command(words, short)
        return block[0]

    try:
        with redirect_stdout(printed), redirect_stderr(printed), warnings.catch_warnings():
            warnings.showwarning = lambda message, kind, *_: print(f"{kind.__name__}: {message}")
            return BLOCK.sub(take, page.read_text(encoding="utf-8"))
    except BaseException:
        print(printed.getvalue())
        raise


def photograph(web_page, picture):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
        tab = browser.new_page(viewport={"width": 900, "height": 900})
        tab.goto(web_page.resolve().as_uri())
        tab.screenshot(path=picture)


def renew(page):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        text = run(page)
        for picture in map(Path, re.findall(r"!\[[^\]]*\]\(([^)]+)\)", text)):
            if (web_page := Path(picture.stem + ".html")).exists():
                photograph(web_page, picture.name)
            if Path(picture.name).exists():
                shutil.copy(picture.name, page.parent / picture)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        renew(Path(name).resolve())
