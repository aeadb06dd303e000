"""The one error that bad input raises, and the wording that messages share."""

from collections.abc import Iterable
from dataclasses import dataclass

MOST_SHOWN = 50


@dataclass(frozen=True)
class Problem:
    """One fault: its cause and remedy, and where it stands."""

    message: str
    file: str = ""
    line: int = 0

    def __str__(self) -> str:
        place = where(self.file, self.line)
        return f"{place}: {self.message}" if place else self.message


class InputError(ValueError):
    """The input cannot be used. `problems` holds every fault that was found."""

    def __init__(self, message: str | Iterable[Problem], file: str = "", line: int = 0) -> None:
        self.problems = [Problem(message, file, line)] if isinstance(message, str) else list(message)
        super().__init__(self.problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:MOST_SHOWN]]
        if len(self.problems) > MOST_SHOWN:
            lines.append(f"... and {len(self.problems) - MOST_SHOWN} more.")
        return "\n".join(lines)


def where(file: str, line: int) -> str:
    return ", ".join(part for part in (file, f"line {line}" if line else "") if part)


def listed(names: Iterable[object], most: int = 12) -> str:
    """'A, B and C', cut short where there are many."""
    words = [str(name) for name in dict.fromkeys(names)]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def quoted(value: object) -> str:
    text = str(value)
    return f"'{text[:60]}...'" if len(text) > 60 else f"'{text}'"
