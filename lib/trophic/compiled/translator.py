"""A kernel's Python source as LLVM's intermediate code.

Kernels are written in a small part of Python: assignment, `if`, `while`, `for`, arithmetic,
indexing of pointers, tuples, and calls of `parts`. A variable keeps the type of its first value.
Whatever depends only on constants is worked out here, so an `if` on a constant costs nothing, and
a `for` over constants is unrolled, except over a `range` when its body has loops or branches.
"""

import ast
import builtins
import inspect
from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
from llvmlite import ir

from trophic.compiled.lanes import onward
from trophic.compiled.native import ENTRY
from trophic.compiled.parts import Marked
from trophic.compiled.values import TRUTH, WHOLE, apply, convert, is_known, kind_of, truth
from trophic.compiled.vectors import DOUBLE, allocate

_STRAIGHT = ast.Assign | ast.AugAssign | ast.Expr


@dataclass(frozen=True)
class _Variable:
    address: Any


@dataclass(frozen=True)
class _Memory:
    """A kernel's named tuple: one 64-bit word for each field."""

    address: Any
    kinds: Mapping[str, Any]

    def field(self, b: Any, name: str) -> Any:
        word = b.gep(self.address, [WHOLE(list(self.kinds).index(name))])
        value = b.load(b.bitcast(word, self.kinds[name].as_pointer()))
        # The tuple never changes, so a field need not be read again after each store.
        value.set_metadata("invariant.load", b.module.add_metadata([]))
        return value


def translate(
    kernel: Any, kinds: Mapping[str, Any], sources: Mapping[str, str], constants: Mapping[str, int]
) -> str:
    """A module in which `ENTRY` is `kernel`, given the address of fields of these `kinds`."""
    function = ir.Function(ir.Module(), ir.FunctionType(WHOLE, [WHOLE.as_pointer()]), ENTRY)
    function.attributes.add("nounwind")
    b, first = ir.IRBuilder(function.append_basic_block()), function.append_basic_block()
    b.branch(first)
    b.position_at_end(first)
    result = _Call(b, kernel, sources, constants).inline(_Memory(function.args[0], kinds))
    b.ret(convert(b, result, WHOLE))
    return str(function.module)


@cache
def _definitions(source: str) -> dict[str, ast.FunctionDef]:
    return {node.name: node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef)}


class _Call(ast.NodeVisitor):
    """Writes the instructions for one call of a Python function."""

    def __init__(
        self, b: Any, function: Any, sources: Mapping[str, str], constants: Mapping[str, int]
    ) -> None:
        self.b, self.function, self.sources = b, function, sources
        self.definition = _definitions(sources[function.__module__])[function.__name__]
        self.own: dict[str, Any] = {}
        self.names = ChainMap(self.own, dict(constants), function.__globals__, vars(builtins))
        # Where `continue` and `break` lead, innermost last.
        self.loops: list[tuple[Any, Any]] = []

    def inline(self, *arguments: Any) -> Any:
        names = [node for node in ast.walk(self.definition) if isinstance(node, ast.Name)]
        changed = {node.id for node in names if isinstance(node.ctx, ast.Store)}
        for name, value in inspect.signature(self.function).bind(*arguments).arguments.items():
            self.own[name] = self.put(None, value) if name in changed else value
        self.result, self.exit = None, self.block()
        self.run(self.definition.body)
        self.go(self.exit, self.exit)
        return self.get(self.result)

    def block(self) -> Any:
        return self.b.append_basic_block()

    def go(self, target: Any, resume: Any) -> None:
        self.b.branch(target)
        self.b.position_at_end(resume)

    def put(self, place: Any, value: Any) -> Any:
        """Store `value` in `place`, or in a new one of its shape, and return the place."""
        if isinstance(value, tuple):
            return tuple(map(self.put, place or [None] * len(value), value))
        if is_known(value) and not isinstance(value, Real):
            return value
        place = place or _Variable(allocate(self.b, kind_of(value)))
        self.b.store(convert(self.b, value, place.address.type.pointee), place.address)
        return place

    def get(self, place: Any) -> Any:
        if isinstance(place, tuple):
            return tuple(map(self.get, place))
        return self.b.load(place.address) if isinstance(place, _Variable) else place

    def assign(self, target: ast.expr, value: Any, constant: bool = False) -> None:
        if isinstance(target, ast.Tuple):
            for each, item in zip(target.elts, value, strict=True):
                self.assign(each, item, constant)
        elif isinstance(target, ast.Subscript):
            place = onward.function(self.b, self.visit(target.value), self.visit(target.slice))
            self.b.store(convert(self.b, value, place.type.pointee), place, align=8)
        elif isinstance(target, ast.Name) and target.id != "_":
            old = self.own.get(target.id)
            kept = old if isinstance(old, _Variable | tuple) else None
            self.own[target.id] = value if constant else self.put(kept, value)

    def choose(self, test: Any, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        """Write the two branches, and return the value of whichever is taken."""
        if is_known(test := truth(self.b, test)):
            return then() if test else otherwise()
        with self.b.if_else(test) as (yes, no):
            with yes:
                place = self.put(None, then())
            with no:
                self.put(place, otherwise())
        return self.get(place)

    def loop(self, test: Callable[[], Any], body: list[ast.stmt], enter: Callable[[], Any]) -> None:
        head, inside, after = self.block(), self.block(), self.block()
        self.go(head, head)
        self.b.cbranch(convert(self.b, truth(self.b, test()), TRUTH), inside, after)
        self.b.position_at_end(inside)
        enter()
        self.loops.append((head, after))
        self.run(body)
        self.loops.pop()
        self.go(head, after)

    def run(self, body: list[ast.stmt]) -> None:
        for statement in body:
            try:
                self.visit(statement)
            except Exception as error:
                error.add_note(f"in {self.function.__module__}, line {statement.lineno}")
                raise

    def generic_visit(self, node: ast.AST) -> None:
        raise TypeError(f"a kernel cannot contain {ast.unparse(node)}")

    def visit_Expr(self, node: ast.Expr) -> None:
        self.visit(node.value)

    def visit_Assign(self, node: ast.Assign) -> None:
        value = self.visit(node.value)
        for target in node.targets:
            self.assign(target, value)

    def visit_AugAssign(self, node: ast.AugAssign) -> None:
        operands = self.visit(node.target), self.visit(node.value)
        self.assign(node.target, apply(self.b, type(node.op), *operands))

    def visit_If(self, node: ast.If) -> None:
        self.choose(
            self.visit(node.test), lambda: self.run(node.body), lambda: self.run(node.orelse)
        )

    def visit_While(self, node: ast.While) -> None:
        self.loop(lambda: self.visit(node.test), node.body, lambda: None)

    def visit_For(self, node: ast.For) -> None:
        if isinstance(node.iter, ast.Call) and self.visit(node.iter.func) is range:
            given = [self.visit(argument) for argument in node.iter.args]
            straight = all(isinstance(line, _STRAIGHT) for line in node.body)
            if not (straight and all(map(is_known, given))):
                self.count(node, *((0, *given) if len(given) == 1 else given))
                return
        for item in self.visit(node.iter):
            self.assign(node.target, item, constant=True)
            self.run(node.body)

    def count(self, node: ast.For, first: Any, end: Any, stride: Any = 1) -> None:
        counter = self.put(None, first)
        # A stride that is not a constant must be positive.
        before = ast.Gt if is_known(stride) and stride < 0 else ast.Lt

        def enter() -> None:
            self.assign(node.target, self.get(counter))
            self.put(
                counter,
                self.b.add(self.get(counter), convert(self.b, stride, WHOLE), flags=["nsw"]),
            )

        self.loop(lambda: apply(self.b, before, self.get(counter), end), node.body, enter)

    def visit_Continue(self, _: ast.Continue) -> None:
        self.go(self.loops[-1][0], self.block())

    def visit_Break(self, _: ast.Break) -> None:
        self.go(self.loops[-1][1], self.block())

    def visit_Return(self, node: ast.Return) -> None:
        self.result = self.put(self.result, node.value and self.visit(node.value))
        self.go(self.exit, self.block())

    def visit_Constant(self, node: ast.Constant) -> Any:
        return node.value

    def visit_Name(self, node: ast.Name) -> Any:
        return self.get(self.names[node.id])

    def visit_Tuple(self, node: ast.Tuple) -> tuple[Any, ...]:
        return tuple(map(self.visit, node.elts))

    def visit_Attribute(self, node: ast.Attribute) -> Any:
        owner = self.visit(node.value)
        return (
            owner.field(self.b, node.attr)
            if isinstance(owner, _Memory)
            else getattr(owner, node.attr)
        )

    def visit_Subscript(self, node: ast.Subscript) -> Any:
        table, index = self.visit(node.value), self.visit(node.slice)
        if isinstance(table, np.ndarray) and not is_known(index):
            table = self.constant_table(table)
        if is_known(table):
            return table[index]
        return self.b.load(onward.function(self.b, table, index), align=8)

    def constant_table(self, numbers: Any) -> Any:
        module, kind = self.b.module, ir.ArrayType(DOUBLE, len(numbers))
        table = ir.GlobalVariable(module, kind, module.get_unique_name("table"))
        table.initializer, table.global_constant = kind(numbers.tolist()), True
        return self.b.bitcast(table, DOUBLE.as_pointer())

    def visit_UnaryOp(self, node: ast.UnaryOp) -> Any:
        return apply(self.b, type(node.op), self.visit(node.operand))

    def visit_BinOp(self, node: ast.BinOp) -> Any:
        return apply(self.b, type(node.op), self.visit(node.left), self.visit(node.right))

    def visit_Compare(self, node: ast.Compare) -> Any:
        sides = [self.visit(side) for side in (node.left, *node.comparators)]
        result = apply(self.b, type(node.ops[0]), *sides[:2])
        for k, relation in enumerate(node.ops[1:], start=1):
            result = apply(
                self.b, ast.BitAnd, result, apply(self.b, type(relation), *sides[k : k + 2])
            )
        return result

    def visit_BoolOp(self, node: ast.BoolOp) -> Any:
        first, *others = node.values

        def rest() -> Any:
            return truth(
                self.b, self.visit(ast.BoolOp(node.op, others) if others[1:] else others[0])
            )

        branches = (rest, lambda: False) if isinstance(node.op, ast.And) else (lambda: True, rest)
        return self.choose(self.visit(first), *branches)

    def visit_IfExp(self, node: ast.IfExp) -> Any:
        return self.choose(
            self.visit(node.test), lambda: self.visit(node.body), lambda: self.visit(node.orelse)
        )

    def visit_Call(self, node: ast.Call) -> Any:
        called, arguments = self.visit(node.func), [self.visit(value) for value in node.args]
        if node.keywords:
            self.generic_visit(node)
        if not isinstance(called, Marked):
            return apply(self.b, called, *arguments)
        if called.is_intrinsic:
            return called.function(self.b, *arguments)
        return _Call(self.b, called.function, self.sources, {}).inline(*arguments)
