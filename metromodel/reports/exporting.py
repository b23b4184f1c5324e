"""`--export DIR`: a file for each program that is solved, and a certificate where there is one."""

from __future__ import annotations

import json
import os
import re
from pathlib import Path

from metromodel_solvers.files import unwritable, write_atomically
from metromodel_solvers.formats import write_certificate
from metromodel_solvers.formats.certificate_files import why_not_certifiable
from metromodel_solvers.formats.documents import whole_document
from metromodel_solvers.formats.names import plain
from metromodel_solvers.formats.programs import obstacle, program_text
from metromodel_solvers.program import Program
from metromodel_solvers.solution import Outcome

_NUMBERED = re.compile(r"([0-9]{4,9})-")


class Exporter:
    """An observer for `Solver`. It overwrites nothing, even with copies in other processes."""

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        self.directory = Path(directory).absolute()
        try:
            if self.directory.is_file():
                raise OSError("it is a file, and --export needs a folder")
            self.directory.mkdir(parents=True, exist_ok=True)
            if not os.access(self.directory, os.W_OK | os.X_OK):
                raise PermissionError
            self._count = self._start = self._highest()
        except (OSError, ValueError) as error:
            raise unwritable(directory, error) from None

    @property
    def has_written(self) -> bool:
        """Whether it has, or a copy of it in another process."""
        return self._count > self._start or self._highest() > self._start

    def _highest(self) -> int:
        numbered = filter(None, map(_NUMBERED.match, os.listdir(self.directory)))
        return max((int(found[1]) for found in numbered), default=0)

    def __repr__(self) -> str:
        return f"Exporter({str(self.directory)!r})"

    def __call__(self, program: Program, outcome: Outcome) -> None:
        if obstacle(program):
            heading = {"format": "metromodel program", "version": 1}
            suffix, text = ".json", json.dumps(heading | whole_document(program)) + "\n"
        else:
            suffix, text = ".lp", program_text(program, ".lp")[0]
        path = self._reserved(plain(program.name), suffix)
        try:
            write_atomically(path, text)
        except BaseException:
            path.unlink(missing_ok=True)
            raise
        if not why_not_certifiable(outcome):
            results = [(program.objective, outcome)]
            write_certificate(program, results, path.with_suffix(".certificate.json"))

    def _reserved(self, name: str, suffix: str) -> Path:
        while True:
            self._count += 1
            path = self.directory / f"{self._count:04}-{name}{suffix}"
            try:
                path.touch(exist_ok=False)
            except FileExistsError:
                continue
            except OSError as error:
                raise unwritable(path, error) from None
            return path
