"""What a paper asserts, and the verdicts that computed evidence gives."""

from trophic.claims.files import Claim
from trophic.claims.judging import Claims
from trophic.claims.verdicts import Verdict, Verdicts

__all__ = ["Claim", "Claims", "Verdict", "Verdicts"]
