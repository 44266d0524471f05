"""The folder of a study, with a file for each finished case."""

import logging
from pathlib import Path
from typing import Any

from pyomo_inexact.runs.files import read_record, write_record
from pyomo_inexact.studies.cases import Case
from pyomo_inexact.studies.job import FAILED

logger = logging.getLogger("pyomo_inexact")

# These endings may be the machine's doing, so such a case is tried again.
_UNFINISHED = (FAILED, "interrupted", "time_limit", "out_of_memory")


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self._cases, self._about = folder, folder / "cases", folder / "study.json"
        self.table, self.plot = folder / "results.csv", folder / "trade-off.png"

    def open(self, model: str, options: dict[str, Any], overwrite: bool) -> None:
        """`model` is the digest of the model's code."""
        if overwrite:
            for file in (*self._records(), self.table, self.plot):
                file.unlink(missing_ok=True)
        elif difference := self._difference(model, options):
            raise ValueError(
                f"'{self.folder}' already holds {difference}. "
                "Choose another folder, or replace it with --overwrite (overwrite=True in Python)."
            )
        self._cases.mkdir(exist_ok=True)
        write_record(self._about, {"model": model, "options": options})

    def find(self, key: str) -> dict[str, Any] | None:
        if not (file := self._file(key)).exists():
            return None
        try:
            record = read_record(file, key=str, result=dict)
        except ValueError as error:
            logger.warning("%s Its case is solved again.", error)
            return None
        return record["result"] if record["key"] == key else None

    def keep(self, key: str, case: Case, result: dict[str, Any]) -> None:
        if result["ending"] not in _UNFINISHED:
            write_record(self._file(key), {"key": key, **vars(case), "result": result})

    def _file(self, key: str) -> Path:
        return self._cases / f"case-{key}.json"

    def _records(self) -> list[Path]:
        return list(self._cases.glob("case-*.json"))

    def _difference(self, model: str, options: dict[str, Any]) -> str:
        if not self._about.exists():
            return next((file.name for file in (self.table, self.plot) if file.exists()), "")
        about = read_record(self._about, model=str, options=dict)
        if not self._records():
            return ""
        if about["model"] != model:
            return "a study of another model, or of this one before a change"
        for name in sorted({*about["options"], *options}):
            if (before := about["options"].get(name)) != options.get(name):
                return f"a study with {name}={before}, not {options.get(name)}"
        return ""
