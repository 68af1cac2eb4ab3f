"""Verdicts, which follow from a claim's basis and a computed truth value."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from trophic.arguments import instance
from trophic.claims.files import NOTE, PROVISO, VERDICTS, Claim, read_claims
from trophic.claims.measure import measure
from trophic.claims.verdicts import Verdict, Verdicts
from trophic.datafiles import locate
from trophic.errors import InputError, TrophicError, public
from trophic.names import require
from trophic.tables import number


class Claims:
    """A paper's claims, and the verdicts reached so far. Make one with `Claims.load`."""

    def __init__(self, path: Path) -> None:
        self.paper, self._claims = read_claims(path)
        self._path = path
        self._verdicts: dict[str, Verdict] = {}

    @classmethod
    @public
    def load(cls, source: str | PathLike[str]) -> "Claims":
        """Read a TOML claims file, or the claims of one of the book's chapters by name."""
        return cls(locate(source, "claims", InputError))

    def __getitem__(self, claim: str) -> Claim:
        return self._claims[require(claim, self._claims, "claim")]

    def __iter__(self) -> Iterator[Claim]:
        return iter(self._claims.values())

    @public
    def judge(
        self,
        claim: str,
        holds: bool | np.bool_,
        evidence: str,
        *,
        proviso: str = "",
        holds_with_proviso: bool | np.bool_ | None = None,
        robustness: str = "",
    ) -> Verdict:
        """Record whether the claim passed its test.

        Args:
            claim: Its id.
            holds: Whether it holds as the paper states it.
            evidence: What was found, in a sentence or two formatted from computed values.
            proviso: A condition that the paper does not state. It counts only if the claim fails
                without it.
            holds_with_proviso: Whether the claim passes the same test under that condition.
            robustness: How far the outcome holds for other parameters, in a few words.
        """
        chosen = self[claim]
        if chosen.role == NOTE:
            raise InputError(f"{claim!r} is a note, which gets no verdict; use claims.note")
        if chosen.basis == "unavailable":
            raise InputError(f"claim {claim!r} is marked unavailable; change its basis to judge it")
        if bool(proviso) != (holds_with_proviso is not None):
            raise InputError(f"claim {claim!r}: give proviso and holds_with_proviso together")
        holds = _truth(holds, f"claim {claim!r}: holds")
        rescued = proviso and _truth(holds_with_proviso, f"claim {claim!r}: holds_with_proviso")
        if rescued and not holds:
            return self._record(chosen, PROVISO, evidence, proviso, robustness)
        word = VERDICTS[chosen.basis][0 if holds else 1]
        return self._record(chosen, word, evidence, "", robustness)

    @public
    def note(self, claim: str, evidence: str) -> Verdict:
        """Add what was computed to a note. Notes get no verdict, and stay outside the tally."""
        if self[claim].role != NOTE:
            raise InputError(f'{claim!r} is a claim; judge it, or give it role = "note"')
        return self._record(self[claim], NOTE, evidence)

    @public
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

    @public
    def table(self) -> Verdicts:
        """Every verdict. Claims with a `measure` are computed here.

        Raises:
            InputError: A claim has not been judged.
        """
        shown = [
            name
            for name, verdict in self._verdicts.items()
            if verdict.claim.basis != "unavailable" and verdict.claim.measure is None
        ]
        for claim in self._claims.values():
            if claim.role == NOTE:
                if claim.id not in self._verdicts:
                    self._record(claim, NOTE, "")
            elif claim.basis == "unavailable":
                self._record(claim, "not checkable", claim.missing)
            elif claim.measure is not None:
                self._measure(claim)
        if waiting := [name for name in self._claims if name not in self._verdicts]:
            raise InputError(
                f"no verdict yet on {', '.join(waiting)}: judge each, or give it a measure"
            )
        verdicts = tuple(self._verdicts[name] for name in self._claims)
        return Verdicts(self.paper, verdicts, tuple(shown))

    def _measure(self, claim: Claim) -> None:
        try:
            computed = measure(claim.measure or {}, self._path.parent)
        except TrophicError as error:
            raise type(error)(f"{self._path}, claim {claim.id!r}: {error}") from None
        if computed is None:
            self.judge(claim.id, False, "There is no Hopf point in the range.")
        else:
            self.compare(claim.id, computed)

    def _record(self, claim: Claim, verdict: str, *texts: str) -> Verdict:
        for text in texts:
            instance(text, str, f"claim {claim.id!r}: the evidence, proviso or robustness")
        alike = [other.id for other in self if (other.role == NOTE) == (claim.role == NOTE)]
        self._verdicts[claim.id] = Verdict(claim, alike.index(claim.id) + 1, verdict, *texts)
        return self._verdicts[claim.id]


def _truth(value: Any, what: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be True or False, not {value!r:.40}")
    return bool(value)


def _listed(values: np.ndarray) -> str:
    return ", ".join(number(value) for value in values.ravel())
