"""Collects all of a file's faults, so that the user learns of them at once."""

from computations.errors import InputError, Problem, listed, where
from computations.formats.limits import MOST_PROBLEMS


class Faults:
    def __init__(self, file: str) -> None:
        self.file = file
        self.problems: list[Problem] = []
        self._notes: list[str] = []
        self._left_out: dict[str, list[int]] = {}

    def add(self, line: int, message: str) -> None:
        self.problems.append(Problem(message, self.file, int(line)))
        if len(self.problems) >= MOST_PROBLEMS:
            self.problems.append(Problem(f"reading stopped after {MOST_PROBLEMS} faults.", self.file, 0))
            self.check()

    def note(self, message: str, line: int = 0) -> None:
        self._notes.append(f"{where(self.file, line)}: {message}")

    def leave_out(self, line: int, why: str) -> None:
        self._left_out.setdefault(why, []).append(int(line))

    @property
    def notes(self) -> tuple[str, ...]:
        left_out = (
            f"{self.file}: left out {why}: {'line' if len(set(lines)) == 1 else 'lines'} {listed(lines, 8)}."
            for why, lines in self._left_out.items()
        )
        return (*self._notes, *left_out)

    def check(self) -> None:
        if self.problems:
            raise InputError(sorted(self.problems, key=lambda problem: problem.line))
