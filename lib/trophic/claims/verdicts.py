"""Verdicts, which follow from a claim's basis and a computed truth value."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from trophic.claims.files import VERDICTS, Claim, read_claims
from trophic.claims.measure import measure
from trophic.datafiles import locate
from trophic.errors import InputError, TrophicError
from trophic.names import require
from trophic.tables import Table, number


@dataclass(frozen=True, repr=False)
class Verdict:
    """A judged claim.

    Attributes:
        claim: The claim.
        number: Its place in the file, from 1.
        verdict: "reproduced", "corrected", "not reproduced", "supported", "not supported" or
            "not checkable".
        evidence: What was found, as Markdown.
    """

    claim: Claim
    number: int
    verdict: str
    evidence: str

    def __repr__(self) -> str:
        return f"Claim {self.number} ({self.claim.id}): {self.verdict}"

    def _repr_markdown_(self) -> tuple[str, dict[str, Any]]:
        claim = self.claim
        parts = [
            f"**Claim {self.number}: {self.verdict}.** {claim.statement} ({claim.where})",
            *([f"*Test.* {claim.test}"] if claim.test else []),
            f"*Found.* {self.evidence}",
        ]
        text = "\n>\n".join(f"> {' '.join(part.split())}" for part in parts)
        return text, {"judged": claim.id}


@dataclass(frozen=True, repr=False)
class Verdicts:
    """Every claim of a paper with its verdict. The book's findings page is made from these."""

    paper: str
    verdicts: tuple[Verdict, ...]

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.verdicts))

    def _repr_markdown_(self) -> tuple[str, dict[str, Any]]:
        rows = [
            (v.number, _cell(v), f"**{v.verdict}**".replace(" ", "\N{NO-BREAK SPACE}"))
            for v in self.verdicts
        ]
        counts = Counter(v.verdict for v in self.verdicts).most_common()
        total = f"{self.paper}: {', '.join(f'{count} {word}' for word, count in counts)}."
        return Table(("", "claim", "verdict"), rows, [total])._repr_markdown_(), asdict(self)


class Claims:
    """A paper's claims, and the verdicts reached so far. Make one with `Claims.load`."""

    def __init__(self, path: Path) -> None:
        self.paper, self._claims = read_claims(path)
        self._path = path
        self._verdicts: dict[str, Verdict] = {}

    @classmethod
    def load(cls, source: str | PathLike[str]) -> "Claims":
        """Read a TOML claims file, or the claims of one of the book's chapters by name."""
        return cls(locate(source, "claims", InputError))

    def __getitem__(self, claim: str) -> Claim:
        return self._claims[require(claim, self._claims, "claim")]

    def __iter__(self) -> Iterator[Claim]:
        return iter(self._claims.values())

    def judge(self, claim: str, holds: bool | np.bool_, evidence: str) -> Verdict:
        """Record whether the claim passed its test, with the evidence in a sentence or two."""
        chosen = self[claim]
        if not isinstance(holds, bool | np.bool_):
            raise InputError(f"claim {claim!r}: holds must be True or False, not {holds!r:.40}")
        if chosen.basis == "unavailable":
            raise InputError(f"claim {claim!r} is marked unavailable; change its basis to judge it")
        return self._record(chosen, VERDICTS[chosen.basis][0 if holds else 1], evidence)

    def compare(self, claim: str, computed: Any) -> Verdict:
        """Judge the claim by setting `computed` against its reported value and tolerance."""
        reported, tolerance = self[claim].reported, self[claim].tolerance
        if isinstance(computed, str | bool | np.bool_):
            if not isinstance(reported, str if isinstance(computed, str) else bool):
                raise InputError(f"claim {claim!r}: reported must be like {computed!r}")
            return self.judge(
                claim, reported == computed, f"Reported: {reported}. Computed: {computed}."
            )
        theirs, ours = np.asarray(reported), np.asarray(computed)
        if theirs.dtype.kind not in "if" or tolerance is None:
            raise InputError(f"claim {claim!r} needs a number as reported, and a tolerance")
        if ours.shape != theirs.shape or not np.isfinite(ours).all():
            raise InputError(f"claim {claim!r}: {computed!r:.60} cannot be set against {reported}")
        evidence = (
            f"Reported: {_listed(theirs)}. Computed: {_listed(ours)}. "
            f"Allowed difference: {number(tolerance)}."
        )
        return self.judge(claim, np.all(abs(ours - theirs) <= tolerance), evidence)

    def table(self) -> Verdicts:
        """Every verdict. Claims with a `measure` are computed here.

        Raises:
            InputError: A claim has not been judged.
        """
        for claim in self._claims.values():
            if claim.basis == "unavailable":
                self._record(claim, "not checkable", claim.missing)
            elif claim.measure is not None:
                self._measure(claim)
        if waiting := [name for name in self._claims if name not in self._verdicts]:
            raise InputError(
                f"no verdict yet on {', '.join(waiting)}: judge each, or give it a measure"
            )
        return Verdicts(self.paper, tuple(self._verdicts[name] for name in self._claims))

    def _measure(self, claim: Claim) -> None:
        try:
            computed = measure(claim.measure or {}, self._path.parent)
        except TrophicError as error:
            raise type(error)(f"{self._path}, claim {claim.id!r}: {error}") from None
        if computed is None:
            self.judge(claim.id, False, "There is no Hopf point in the range.")
        else:
            self.compare(claim.id, computed)

    def _record(self, claim: Claim, verdict: str, evidence: str) -> Verdict:
        place = list(self._claims).index(claim.id) + 1
        self._verdicts[claim.id] = Verdict(claim, place, verdict, evidence)
        return self._verdicts[claim.id]


def _listed(values: np.ndarray) -> str:
    return ", ".join(number(value) for value in values.ravel())


def _cell(verdict: Verdict) -> str:
    """Claims that no cell of a chapter judges show their evidence only here."""
    claim = verdict.claim
    shown_above = claim.basis != "unavailable" and claim.measure is None
    text = f"{claim.statement} ({claim.where})" + ("" if shown_above else f" {verdict.evidence}")
    return " ".join(text.replace("|", r"\|").split())
