"""The kinds of bifurcation in one parameter, and in two."""

from enum import StrEnum


class Kind(StrEnum):
    """Each kind equals its name as text, so `point.kind == "hopf"` works too."""

    HOPF = "hopf"
    FOLD = "fold"
    TRANSCRITICAL = "transcritical"
    BRANCH_POINT = "branch point"
    FOLD_OF_CYCLES = "fold of cycles"
    PERIOD_DOUBLING = "period doubling"
    TORUS = "torus"
    BRANCH_POINT_OF_CYCLES = "branch point of cycles"
    HOMOCLINIC = "homoclinic"

    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def label(self) -> str:
        """The name as it is written in prose."""
        return "Hopf" if self is Kind.HOPF else self.value


class Label(StrEnum):
    """What is special about a point of a curve. Each equals its name as text."""

    NONE = ""
    BAUTIN = "Bautin"
    BOGDANOV_TAKENS = "Bogdanov-Takens"
    ZERO_HOPF = "zero-Hopf"
    DOUBLE_HOPF = "double Hopf"
    DOUBLE_ZERO = "double zero"
    CUSP = "cusp"
    EXTINCTION = "extinction"
    CUSP_OF_CYCLES = "cusp of cycles"
    RESONANCE_1_1 = "1:1 resonance"
    RESONANCE_1_2 = "1:2 resonance"
    FOLD_FLIP = "fold-flip"
    FOLD_TORUS = "fold-torus"
    FLIP_TORUS = "flip-torus"
    DOUBLE_TORUS = "double torus"

    def __repr__(self) -> str:
        return repr(self.value)
