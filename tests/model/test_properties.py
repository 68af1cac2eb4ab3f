"""Properties of the parser, on seeded random text."""

import ast
import operator
import re
from contextlib import suppress
from fractions import Fraction

from hypothesis import assume, given, settings, strategies as st

from trophic import Model, ModelError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
VALUES = {"x": Fraction(3, 7), "y": Fraction(5, 2), "alpha": Fraction(11, 4)}
OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


def combinations(inner):
    return (
        st.tuples(inner, st.sampled_from("+-*/"), inner).map(" ".join)
        | inner.map("({})".format)
        | inner.map("-{}".format)
        | st.builds("({})**{}".format, inner, st.integers(-2, 3))
    )


formulas = st.recursive(st.sampled_from([*VALUES, "2", "0.5", "1e-3"]), combinations, max_leaves=8)
PIECES = [*"xyt()()+-*/^,. 019e²−_", "alpha", "exp(", "log(", "max(", "abs(", "sqrt(", "x(t-"]


def build(text):
    return Model({"x": text, "y": "0"}, {"alpha": 2.75})


def exact(node):
    """The value as Python groups it, in fractions."""
    match node:
        case ast.Name(id=name):
            return VALUES[name]
        case ast.Constant(value=value):
            return Fraction(str(value))
        case ast.UnaryOp(operand=operand):
            return -exact(operand)
    return OPERATORS[type(node.op)](exact(node.left), exact(node.right))


def defined_value(text):
    with suppress(ZeroDivisionError):
        return exact(ast.parse(text, mode="eval").body)
    assume(False)


@seeded
@given(formulas)
def test_a_formula_has_the_value_that_python_gives_it(text):
    expected = defined_value(text)
    assert build(text).rhs["x"].subs(VALUES) == expected


@seeded
@given(formulas, st.sampled_from(["", "\u00a0", "\r\n", "\t"]))
def test_spelling_and_spacing_change_nothing(text, space):
    defined_value(text)
    pasted = text.replace("**", "^").replace("alpha", "α").replace(" ", space)
    assert build(pasted.translate(str.maketrans("-*", "−·"))).rhs == build(text).rhs


@seeded
@given(formulas)
def test_a_definition_acts_as_if_in_brackets(text):
    expected = defined_value(f"2 - ({text})*({text})")
    model = Model({"x": "2 - f*f", "y": "0"}, {"alpha": 2.75}, definitions={"f": text})
    assert model.rhs["x"].subs(VALUES) == expected


@settings(seeded, max_examples=1000)
@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_a_model_or_one_line_that_names_the_equation(text):
    try:
        model = build(text)
    except ModelError as error:
        assert re.fullmatch(r"equation for x(, column \d+)?: .+", str(error))
    else:
        assert {s.name for s in model.rhs["x"].free_symbols} <= {*VALUES, "t"}


@seeded
@given(st.text(st.sampled_from("ab_1αΩ₁é＿$\\{}<>%&# "), min_size=1, max_size=6))
def test_no_name_brings_markup_into_the_typeset_equations(name):
    try:
        typeset = Model({name: name})._repr_latex_()
    except ModelError:
        return
    body = typeset.removeprefix(r"$$\begin{aligned}").removesuffix(r"\end{aligned}$$")
    assert not set(body.replace("&=", "", 1)) & set("$<>%&#")
    assert set(re.findall(r"\\([a-zA-Z]+)", body)) <= {"frac", "mathrm", "alpha", "Omega"}
    assert body.count("{") == body.count("}")
