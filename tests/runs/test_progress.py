import os
import re
import subprocess
import sys
from importlib.util import find_spec

import numba
import pytest

from pyomo_inexact.runs.progress import ACTIVITIES, activity


@pytest.mark.parametrize("module", ACTIVITIES)
def test_each_activity_names_a_module_that_exists(module):
    assert find_spec(module)


def test_compiling_is_recognized():
    seen = []

    def probe(): ...

    numba.extending.overload(probe)(lambda: seen.append(activity()) or (lambda: None))
    numba.njit(lambda: probe())()
    assert seen[0].startswith("compiling") and not activity().startswith("compiling")


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_live_line_and_the_log_does_not(here):
    # On level 2 the model waits until the test has seen the line.
    waiting = 'while self.level == 2 and not Path("seen").exists(): os.sched_yield()\n        trap = '
    (here / "bowl.py").write_text((here / "bowl.py").read_text().replace("trap = ", waiting))
    ours, theirs = os.openpty()
    command, shown = [sys.executable, "-m", "pyomo_inexact", "solve", "bowl.py"], b""
    with open("log", "w") as log:
        process = subprocess.Popen(command, stdout=log, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    try:
        while not re.search(rb"\d:\d\d  level \d, iteration \d+: evaluating the model", shown):
            shown += os.read(ours, 4096)
            assert len(shown) < 200_000
        (here / "seen").touch()
        with pytest.raises(OSError):  # the end of a pseudo-terminal's output
            while os.read(ours, 4096):
                pass
        assert process.wait() == 0
    finally:
        process.kill()
        os.close(ours)
    assert not re.search("[\r\x1b]|evaluating", (here / "log").read_text())
