import sys

import pytest

# The stiffest rectangle of an area, at most 4 high: b = area / 4, and the stiffness b h³ is 16 × area.
PLANK = """
import os
import signal
import time
from pathlib import Path

import pyomo.environ as pyo

HERE = Path(__file__).parent


def build(*, area: float = 4.0, trouble: str = ""):
    with open(HERE / "built", "a") as file:
        print(area, os.getpid(), os.getppid(), os.environ["NUMBA_NUM_THREADS"], file=file)
    print("chatter")
    if trouble == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if trouble.startswith("="):
        raise ValueError(trouble)
    while trouble == "wait" and not (HERE / "go").exists():
        time.sleep(0.02)
    m = pyo.ConcreteModel()
    m.b = pyo.Var(bounds=(0.1, 10), initialize=1)
    m.h = pyo.Var(bounds=(1, 4), initialize=2)
    m.mass = pyo.Expression(expr=m.b * m.h)
    m.limit = pyo.Constraint(expr=m.mass <= area)
    m.stiffness = pyo.Objective(expr=m.b * m.h**3, sense=pyo.maximize)
    return m
"""


@pytest.fixture
def plank(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "plank.py").write_text(PLANK)
    return tmp_path / "plank.py"


@pytest.fixture
def builds(plank):
    """For each model built so far: its area, process, parent process and threads."""
    log = plank.with_name("built")
    log.touch()
    return lambda: [[float(word) for word in line.split()] for line in log.read_text().splitlines()]
