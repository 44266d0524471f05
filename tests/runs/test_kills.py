"""A profile run is killed at moments that are drawn at random from its progress."""

import json
import random
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

MODEL = """
import pyomo.environ as pyo
from pyomo_inexact import STEEL, Clamp, Force, Numerics, Section, elasticity_block

def build(*, area=200.0):
    m = pyo.ConcreteModel()
    m.leg = pyo.Var([0, 1], bounds=(15, 45), initialize=30)
    m.t = pyo.Var([0, 1], bounds=(3, 8), initialize=4)
    section = Section({"a": (0, m.leg[0]), "b": (0, 0), "c": (m.leg[1], 0)}, {("a", "b"): m.t[0], ("b", "c"): m.t[1]})
    m.area = pyo.Constraint(expr=section.area <= area)
    m.beam = elasticity_block(
        section, length=80, material=STEEL, supports=[Clamp("back")], loads=[Force("front", (200, -500, 0))],
        numerics=Numerics(first_elements=1500),
    )
    m.sag = pyo.Objective(expr=m.beam.outputs["mean_square_displacement"])
    return m
"""
COMMAND = [sys.executable, "-m", "pyomo_inexact", "solve"]
START = ["angle.py", "--levels", "3", "--set", "area=260"]


def rows(folder):
    log = Path(folder, "solver.log")
    found = re.findall(r"^ +(\d+) +\d+ +\S+e[-+]\d\d +\S+e", log.read_text(), re.MULTILINE) if log.exists() else []
    return [int(number) for number in found]


def kill_when(moment, arguments, polls_later=0):
    with subprocess.Popen([*COMMAND, *arguments, "--out", "run"], stdout=subprocess.DEVNULL) as process:
        while not moment():
            assert process.poll() is None or moment()
            time.sleep(0.002)
        time.sleep(0.002 * polls_later)
        process.kill()


def essence(folder):
    result = json.loads(Path(folder, "result.json").read_text())
    counts = [[level[name] for name in ("elements", "iterations", "gradients")] for level in result["levels"]]
    return result["termination"], counts, {"objective": result["objective"], **result["variables"]}


def test_a_run_killed_again_and_again_ends_like_an_undisturbed_one(here):
    Path("angle.py").write_text(MODEL)
    subprocess.run([*COMMAND, *START, "--out", "whole"], check=True, stdout=subprocess.DEVNULL)
    chance, last = random.Random(5), rows("whole")[-1]
    iterations = sorted({*chance.sample(range(last - 2), 3), last - 2, last - 1})

    kill_when(Path("run/run.json").exists, START)
    assert not Path("run/checkpoint.npz").exists()
    for iteration in iterations:
        kill_when(lambda k=iteration: max(rows("run"), default=-1) >= k, ["--resume"], chance.randrange(50))
    kill_when(Path("run/result.json").exists, ["--resume"], chance.randrange(50))
    assert not Path("run/fields.vtu").exists()
    subprocess.run([*COMMAND, "--resume", "--out", "run"], check=True, stdout=subprocess.DEVNULL)

    termination, counts, values = essence("whole")
    assert termination == "optimal" and essence("run") == (termination, counts, pytest.approx(values, rel=1e-7))
    assert len(rows("run")) <= len(rows("whole")) + len(iterations)  # a kill costs at most the step under way
    assert {file.name for file in Path("run").iterdir()} == {file.name for file in Path("whole").iterdir()}
