"""The documentation's code, run as it is printed."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def run_page(path):
    """The names that the page's Python blocks leave behind."""
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / path).read_text(encoding="utf-8"), re.DOTALL)
    exec(compile("\n".join(blocks), path, "exec"), names := {})
    return names
