"""What a result's checks found, and the verdict that follows."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Level = Literal["note", "caution", "failed"]
Verdict = Literal["ok", "caution", "failed"]


@dataclass(frozen=True)
class Finding:
    level: Level
    code: str  # stable name, for programs
    message: str  # what was found and what it means
    advice: str  # what to try

    def __str__(self) -> str:
        return f"{self.level}: {self.message} {self.advice}".strip()


def verdict_of(findings: Iterable[Finding]) -> Verdict:
    levels = {finding.level for finding in findings}
    return "failed" if "failed" in levels else "caution" if "caution" in levels else "ok"


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: ("failed", "caution", "note").index(finding.level))
