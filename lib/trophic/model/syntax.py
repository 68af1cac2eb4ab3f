"""Equation text to a syntax tree, by whitelist. Nothing in the text is ever executed.

The text is split into tokens, and every name and number is replaced by a placeholder before
Python's `ast` sees it. So `lambda` is a name like any other, and only arithmetic can parse.
"""

import ast
import re
import unicodedata
from dataclasses import dataclass
from itertools import accumulate, pairwise, takewhile
from typing import Literal, NamedTuple, NoReturn

from trophic.datafiles import comma_readings
from trophic.errors import ModelError

MAX_CHARACTERS = 10_000
MAX_TOKENS = 2_000
MAX_DEPTH = 40

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_PLAIN_SIGNS = str.maketrans("−–—‐‑×·⋅∙∗÷∕⁄", "-----*****///")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<superscript>⁻?[{_SUPERSCRIPTS}]+)"
    rf"|(?P<name>[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*)"
    r"|(?P<sign>\*\*|[-+*/^(),])"
    r"|(?P<space>[\s\u200b\ufeff]+)"
    r"|(?P<other>.)"
)
_INSTEAD = dict.fromkeys("[]{}", "use round brackets") | {
    "√": "write sqrt(…)",
    "|": "write abs(…)",
    "=": "give the right-hand side only",
    "∇": "give diffusion coefficients under diffusion",
}
_CHAINS = {ast.Add: "sum", ast.Sub: "sum", ast.Mult: "product", ast.Div: "product"}


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


@dataclass(frozen=True)
class Node:
    """One operation. A sum holds its subtracted terms negated, a product its divisors inverted."""

    kind: Literal["number", "name", "call", "sum", "product", "negate", "invert", "power"]
    children: tuple["Node", ...] = ()
    text: str = ""
    column: int = 0


@dataclass(frozen=True)
class Formula:
    """A parsed piece of text, and where in the model it stands (for error messages)."""

    place: str
    tree: Node


def refuse(place: str, column: int, problem: str) -> NoReturn:
    raise ModelError(f"{place}{f', column {column}' if column else ''}: {problem}")


def parse(text: str, place: str) -> Formula:
    """Parse `text`, or raise a `ModelError` that names `place`, the column and the fix."""
    if len(text) > MAX_CHARACTERS:
        refuse(place, 0, f"over {MAX_CHARACTERS} characters; split it into definitions")
    tokens = _tokenise(unicodedata.normalize("NFC", text).translate(_PLAIN_SIGNS), place)
    if not tokens:
        refuse(place, 0, "it is empty; write 0 for no change")
    if len(tokens) > MAX_TOKENS:
        refuse(place, 0, f"over {MAX_TOKENS} names, numbers and signs; split it into definitions")
    _check_neighbours(tokens, place)
    _check_brackets(tokens, place)
    source = " ".join(t.text if t.kind == "sign" else f"_{i}" for i, t in enumerate(tokens))
    try:
        tree = ast.parse(source, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        refuse(place, 0, "this is not a formula, or is nested too deeply to read")
    return Formula(place, _convert(tree, tokens, place, depth=0))


def _tokenise(text: str, place: str) -> list[_Token]:
    tokens = []
    for match in _TOKEN.finditer(text):
        kind, word, column = str(match.lastgroup), match.group(), match.start() + 1
        if kind == "other":
            fix = _INSTEAD.get(word, "use names, numbers and + - * / ^ ( )")
            refuse(place, column, f"{word!r} is not part of a formula; {fix}")
        if kind == "superscript":
            power = unicodedata.normalize("NFKC", word).translate(_PLAIN_SIGNS)
            tokens += [_Token("sign", "**", column), _Token("number", power, column)]
        elif kind != "space":
            tokens.append(_Token(kind, "**" if word == "^" else word, column))
    return tokens


def _check_neighbours(tokens: list[_Token], place: str) -> None:
    edge = _Token("sign", "", tokens[-1].column)
    for left, right in pairwise([edge, *tokens, edge]):
        ends_value = left.kind != "sign" or left.text == ")"
        starts_value = right.kind != "sign" or right.text == "("
        if ends_value and starts_value and not (left.kind == "name" and right.text == "("):
            fix = f"to multiply, write {left.text}*{right.text}"
            if left.text in ("exp", "log", "ln", "sqrt", "sin", "cos"):
                fix = f"write {left.text}({right.text})"
            elif left.kind == right.kind == "number":
                fix = f"write a number without spaces and with one point, or {fix}"
            problem = f"no operator between {left.text!r} and {right.text!r}; {fix}"
            refuse(place, right.column, problem)
        if not ends_value and not starts_value and right.text not in ("+", "-"):
            where = f"before {right.text!r}" if right.text else f"after {left.text!r}"
            refuse(place, right.column, f"a name or number is missing {where}")


def _check_brackets(tokens: list[_Token], place: str) -> None:
    opened: list[int] = []
    for i, token in enumerate(tokens):
        if token.text == "(":
            opened.append(i)
            if len(opened) > MAX_DEPTH:
                refuse(place, token.column, f"brackets are nested over {MAX_DEPTH} deep; simplify")
        elif token.text == ")":
            if not opened:
                refuse(place, token.column, "this ')' closes nothing; remove it or add a '('")
            opened.pop()
        elif token.text == ",":
            before, after = tokens[i - 1], tokens[i + 1]
            digits = before.kind == after.kind == "number" and after.column == token.column + 1
            if digits and not (opened and _needs_its_comma(tokens, opened[-1])):
                refuse(
                    place,
                    token.column,
                    f"'{before.text},{after.text}' looks like a decimal comma; write "
                    f"{comma_readings(before.text, after.text)}, "
                    "or put a space after a comma between arguments",
                )
            if not (opened and opened[-1] and tokens[opened[-1] - 1].kind == "name"):
                refuse(place, token.column, "a comma belongs only between a function's arguments")
    if opened:
        refuse(place, tokens[opened[-1]].column, "this '(' is never closed; add a ')'")


def _needs_its_comma(tokens: list[_Token], opening: int) -> bool:
    """Whether the bracket is that of a min, max or mod with one comma, as in max(x - 1,0)."""
    depths = accumulate((t.text == "(") - (t.text == ")") for t in tokens[opening:])
    inside = zip(tokens[opening:], takewhile(bool, depths), strict=False)
    commas = sum(token.text == "," and depth == 1 for token, depth in inside)
    return opening > 0 and tokens[opening - 1].text in ("min", "max", "mod") and commas == 1


def _convert(node: ast.expr, tokens: list[_Token], place: str, depth: int) -> Node:
    if depth > MAX_DEPTH:
        refuse(place, 0, f"operations are nested over {MAX_DEPTH} deep; simplify")

    def child(inner: ast.expr) -> Node:
        return _convert(inner, tokens, place, depth + 1)

    match node:
        case ast.Name(id=placeholder):
            kind, text, column = tokens[int(placeholder[1:])]
            return Node("name" if kind == "name" else "number", (), text, column)
        case ast.Call(func=ast.Name() as function, args=arguments, keywords=[]):
            name = child(function)
            return Node("call", tuple(map(child, arguments)), name.text, name.column)
        case ast.UnaryOp(op=ast.UAdd()):
            return child(node.operand)
        case ast.UnaryOp(op=ast.USub()):
            return Node("negate", (child(node.operand),))
        case ast.BinOp(op=ast.Pow()):
            base = child(node.left)
            return Node("power", (base, child(node.right)), column=base.column)
        case ast.BinOp(op=operator) if type(operator) in _CHAINS:
            # A loop, so that a long sum does not count as deep nesting.
            chain, terms = _CHAINS[type(operator)], []
            while isinstance(node, ast.BinOp) and _CHAINS.get(type(node.op)) == chain:
                term = child(node.right)
                if isinstance(node.op, ast.Sub | ast.Div):
                    term = Node("negate" if chain == "sum" else "invert", (term,), "", term.column)
                terms.append(term)
                node = node.left
            return Node("sum" if chain == "sum" else "product", (child(node), *reversed(terms)))
    refuse(place, 0, "this is not a formula")
