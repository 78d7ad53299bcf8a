"""What the command shows while it works."""

import json
import logging
import os
import re
import subprocess
import sys

import pytest

from models import CHAIN_STUDY
from psa_damping.runtime import progress

# A clock on which every run is long, and points slow enough to be drawn.
SLOWED = """
import logging, sys, time
from psa_plugins.cli import main, progress
progress.QUIET_SECONDS = 0
from fem_models.analyses import sweeps
snapshot = sweeps._snapshot
def slowly(*arguments):
    time.sleep(0.3)
    logging.getLogger("fem_models").warning("[bold]as typed")
    return snapshot(*arguments)
sweeps._snapshot = slowly
sys.exit(main(sys.argv[1:]))
"""


def command(study):
    return [sys.executable, "-c", SLOWED, "sweep", study, "--points", "5", "--json"]


def test_a_terminal_gets_a_bar_with_the_stage_and_the_time_left(write):
    ours, theirs = pytest.importorskip("pty").openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80"}
    with subprocess.Popen(
        command(write(CHAIN_STUDY)), stdout=subprocess.PIPE, stderr=theirs, env=environment
    ) as process:
        os.close(theirs)
        shown = b""
        with pytest.raises(OSError):  # the terminal's other end has closed
            while chunk := os.read(ours, 4096):
                shown += chunk
        assert len(json.load(process.stdout)["points"]) == 5
    text = re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode())
    assert re.search(r"━.* \d\d:\d\d, 00:0\d left +sweeping [234]/5", text)
    assert text.count("[bold]as typed") == 5 and b"\x1b[?25h" in shown[-30:]


def test_a_pipe_gets_plain_lines(write):
    lines = subprocess.run(command(write(CHAIN_STUDY)), capture_output=True, text=True).stderr
    assert "] sweeping: 3 of 5\n" in lines and "\x1b" not in lines and "\r" not in lines


def test_the_time_left_ignores_a_slow_first_step(monkeypatch, caplog):
    now = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    with caplog.at_level(logging.INFO), progress.stage("sweeping", 10) as sweeping:
        left = []
        for now[0] in (60, 62, 64):
            sweeping.advance()
            left.append(sweeping.seconds_left())
    assert left == [None, 16, 14] and caplog.records[-1].stage.is_over
