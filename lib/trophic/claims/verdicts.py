"""Judged claims, singly and as a paper's table."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from trophic.claims.files import NOTE, ROLES, Claim
from trophic.results import Columns, Result, from_rows
from trophic.tables import Table


@dataclass(frozen=True, repr=False)
class Verdict(Result):
    """A judged claim.

    Attributes:
        claim: The claim.
        number: Its place among the file's claims, from 1. Notes are counted apart.
        verdict: "reproduced", "corrected", "not reproduced", "holds with a proviso", "supported",
            "not supported" or "not checkable"; for a note, "note".
        evidence: What was found, as Markdown.
        proviso: The condition under which it holds, if that is the verdict.
        robustness: How far the verdict is independent of the choice of parameters.
    """

    claim: Claim
    number: int
    verdict: str
    evidence: str
    proviso: str = ""
    robustness: str = ""

    def columns(self) -> Columns:
        return from_rows([_row(self)])

    def __repr__(self) -> str:
        if self.verdict == NOTE:
            return f"Note {self.number} ({self.claim.id})"
        return f"Claim {self.number} ({self.claim.id}): {self.verdict}"

    def _repr_markdown_(self) -> tuple[str, dict[str, Any]]:
        claim = self.claim
        title = f"Claim {self.number}: {self.verdict}"
        title = f"Note {self.number}" if self.verdict == NOTE else title
        labelled = {
            "Proviso": self.proviso,
            "Test": claim.test,
            "Found": self.evidence,
            "Robustness": self.robustness,
        }
        parts = [
            f"**{title}.** {claim.statement} ({claim.where})",
            *(f"*{label}.* {text}" for label, text in labelled.items() if text),
        ]
        text = "\n>\n".join(f"> {' '.join(part.split())}" for part in parts)
        return text, {"judged": claim.id}


@dataclass(frozen=True, repr=False)
class Verdicts(Result):
    """Every claim of a paper with its verdict. The book's findings page is made from these.

    Attributes:
        paper: The paper's name.
        verdicts: Each `Verdict`, in the order of the file, notes included.
        shown: The ids of those that were returned one at a time, with their evidence.
    """

    paper: str
    verdicts: tuple[Verdict, ...]
    shown: tuple[str, ...] = ()

    def columns(self) -> Columns:
        return from_rows({"paper": self.paper, **_row(verdict)} for verdict in self.verdicts)

    def table(self) -> Table:
        rows = [
            (v.number, self._cell(v), f"**{v.verdict}**".replace("not ", "not\N{NO-BREAK SPACE}"))
            for v in self._ordered()
        ]
        counts = Counter(v.verdict for v in self.verdicts if v.verdict != NOTE).most_common()
        total = f"{self.paper}: {', '.join(f'{count} {word}' for word, count in counts)}."
        return Table(("", "claim", "verdict"), rows, [total])

    def _ordered(self) -> list[Verdict]:
        return sorted(self.verdicts, key=lambda verdict: ROLES.index(verdict.claim.role))

    def _cell(self, verdict: Verdict) -> str:
        """Claims that no cell of a chapter displays show their evidence only here."""
        claim = verdict.claim
        parts = [
            "*Main claim.*" if claim.role == "main" else "",
            f"{claim.statement} ({claim.where})",
            f"*Proviso:* {verdict.proviso}" if verdict.proviso else "",
            "" if claim.id in self.shown else verdict.evidence,
        ]
        return " ".join(" ".join(parts).replace("|", r"\|").split())

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.verdicts))

    def _repr_markdown_(self) -> tuple[str, dict[str, Any]]:
        rows = [_row(verdict) for verdict in self._ordered()]
        return self.table()._repr_markdown_(), {"paper": self.paper, "rows": rows}


def _row(verdict: Verdict) -> dict[str, Any]:
    claim = verdict.claim
    return {
        "number": verdict.number,
        **{key: getattr(claim, key) for key in ("id", "role", "where", "statement", "test")},
        **{key: getattr(verdict, key) for key in ("verdict", "proviso", "evidence", "robustness")},
    }
