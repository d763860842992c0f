import logging
import subprocess
import sys

from click.testing import CliRunner

import sid
from sid.cli import main


def test_the_log_has_a_line_an_iteration_and_at_debug_the_cuts_and_solves(caplog):
    problem = sid.models.load("facility-12")
    with caplog.at_level(logging.INFO, "sid"):
        result = sid.solve(problem, "exact")
    assert [line.split(":")[0] for line in caplog.messages] == [
        f"iteration {each.iteration}" for each in result.history
    ]
    with caplog.at_level(logging.DEBUG, "sid"):
        sid.solve(problem, "exact")
    assert "cut on" in caplog.text and "solved a master" in caplog.text


def test_the_command_line_is_silent_unless_it_is_given_v():
    words = ["solve", "facility-12", "--method", "exact"]
    assert subprocess.run([sys.executable, "-m", "sid", *words], capture_output=True).stderr == b""
    assert CliRunner().invoke(main, [*words, "-v"]).stderr.startswith("iteration 0: ")
