"""Runs a command in this process, which spares each test the start of an interpreter."""

import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from io import StringIO
from unittest.mock import patch

import pytest

from stopwise.daemon.cli.main import main


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def words(self):
        """The output with each run of spaces and line ends as one space."""
        return " ".join(self.out.split())


def run(*arguments):
    out, err = StringIO(), StringIO()
    with (
        patch("sys.argv", ["stopwise", *map(str, arguments)]),
        patch("signal.signal"),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return Outcome(ended.value.code or 0, out.getvalue(), err.getvalue())
