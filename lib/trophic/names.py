"""Which spellings mean the same name."""

import difflib
import unicodedata
from collections.abc import Collection
from functools import lru_cache

from trophic.errors import ModelError

MAX_NAME_LENGTH = 64


@lru_cache(maxsize=4096)
def spelled_out(name: str) -> str:
    """`name` with Greek letters written in full and subscripts lowered: α₁ gives alpha1."""
    return "".join(_letter_name(letter) for letter in unicodedata.normalize("NFKC", name))


def _letter_name(letter: str) -> str:
    match unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split():
        case ["GREEK", "SMALL", "LETTER", word]:
            return word.lower()
        case ["GREEK", "CAPITAL", "LETTER", word]:
            return word.capitalize()
    return letter


def resolve(name: str, known: Collection[str]) -> str | None:
    """The member of `known` that `name` spells: itself, or else its one other spelling."""
    if not isinstance(name, str):
        return None
    if name in known:
        return name
    spelling = spelled_out(name)
    matches = [other for other in known if spelled_out(other) == spelling]
    return matches[0] if len(matches) == 1 else None


def require(name: str, known: Collection[str], kind: str) -> str:
    """As `resolve`, but an unknown name is an error that lists the known ones."""
    found = resolve(name, known)
    if found is None:
        listed = ", ".join(known) or "none"
        raise ModelError(f"unknown {kind} {name!r}{suggestion(name, known)}; there are: {listed}")
    return found


def suggestion(name: str, known: Collection[str]) -> str:
    close = [other for other in known if other.lower() == str(name).lower()]
    close += difflib.get_close_matches(str(name), list(known), n=1, cutoff=0.7)
    return f" (did you mean {close[0]!r}?)" if close else ""


def run_together(name: str, known: Collection[str]) -> list[str]:
    """The known names of which `name` is a product without its signs, as in `rxy`; else none."""
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, min(len(name), MAX_NAME_LENGTH) + 1):
        for start in list(splits):
            if resolve(name[start:end], known):
                splits.setdefault(end, [*splits[start], name[start:end]])
    return splits.get(len(name), [])


def check_name(name: object, kind: str) -> str:
    """Refuse a declared name that equations could not refer to."""
    if not isinstance(name, str) or not unicodedata.normalize("NFKC", name).isidentifier():
        raise ModelError(
            f"{name!r:.70} cannot name a {kind}: write the name alone, in letters, digits and _, "
            "starting with a letter"
        )
    if len(name) > MAX_NAME_LENGTH:
        raise ModelError(f"the {kind} name {name[:20]!r}… is over {MAX_NAME_LENGTH} characters")
    if name == "t":
        raise ModelError(f"'t' is time and cannot name a {kind}: choose another name")
    return name
