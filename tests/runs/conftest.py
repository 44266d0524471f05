import sys

import pytest

from pyomo_inexact.cli import main

# On level k the optimum is x = target + 4^-k, y = 1, with the objective `weight`.
BOWL = '''"""A bowl that moves with the level."""
import os
import signal
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from pyomo_inexact import inexact_block


class Bowl:
    def __init__(self, target):
        self.target, self.level = target, 1

    def value(self, u, tol):
        trap = Path("trap")
        if trap.exists() and self.level == 2:
            number = int(trap.read_text())
            trap.unlink()
            signal.raise_signal(number)
        return np.cosh(u[0] - self.target - 4.0**-self.level) - 1

    def gradient(self, u, tol):
        return [np.sinh(u[0] - self.target - 4.0**-self.level)]

    def refine(self, u):
        self.level += 1

    def fingerprint(self):
        return str(self.target)


def build(*, target: float = 2.0, weight: int = 1, floor: float = 1.0, label: str = "bowl"):
    m = pyo.ConcreteModel(label)
    m.x = pyo.Var(bounds=(-9, 9), initialize=0)
    m.y = pyo.Var(bounds=(0, 5), initialize=3)
    m.bowl = inexact_block(Bowl(target), inputs=[m.x])
    m.floor = pyo.Constraint(expr=m.y >= floor)
    m.cost = pyo.Objective(expr=m.bowl.outputs["value"] + weight * m.y**2)
    return m
'''


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder, but for bowl.py."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "bowl.py").write_text(BOWL)
    return tmp_path


@pytest.fixture
def cli(here, capsys):
    """Runs a command line, and gives its exit status and all it printed."""

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as exit:
            status = exit.code
        printed = capsys.readouterr()
        assert "Traceback" not in printed.err
        return status, printed.out + printed.err

    return run


@pytest.fixture
def no_report(monkeypatch):
    """For tests of everything else, since drawing takes most of a small run's time."""
    monkeypatch.setattr("pyomo_inexact.report.bundle.write_bundle", lambda *arguments: [])
