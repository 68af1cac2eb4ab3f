"""A numba type for several numbers that move through the processor's vector unit together.

Compiled code does arithmetic on `Lanes` as on floats, with `where` in place of `if`. One source
then serves one solution (width 1) and a batch of parameter values (width 32), and its speed does
not hang on the compiler's finding the vectors by itself.
"""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from trophic.compiled import vectors
from trophic.compiled.native import LINKED
from trophic.compiled.vectors import DOUBLE, INDEX

# Callers do not pass the first argument, which numba's own annotations miss.
intrinsic: Any = extending.intrinsic


class Lanes(types.Type):
    """`width` floats or, as a mask, `width` truth values."""

    def __init__(self, width: int, mask: bool = False) -> None:
        self.width, self.mask = width, mask
        super().__init__(f"{'Mask' if mask else 'Lanes'}{width}")


@register_model(Lanes)
class _Layout(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        element = ir.IntType(1) if kind.mask else DOUBLE
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


def _lanewise(function: Any, arity: int, build: Callable[..., Any], mask: bool = False) -> Any:
    """Teach numba `function` of lanes, with any plain number among them copied to every lane."""

    def result(*kinds: Any) -> Lanes | None:
        widths = [kind.width for kind in kinds if isinstance(kind, Lanes)]
        return Lanes(widths[0], mask) if widths else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = []
        for kind, value in zip(signature.args, values, strict=True):
            if not isinstance(kind, Lanes):
                width = signature.return_type.width
                number = context.cast(builder, value, kind, types.float64)
                empty = ir.VectorType(DOUBLE, width)(None)
                first = builder.insert_element(empty, number, INDEX(0))
                value = builder.shuffle_vector(first, empty, ir.VectorType(INDEX, width)(None))
            operands.append(value)
        return build(builder, *operands)

    typers: list[Any] = [
        lambda a: result(a),
        lambda a, b: result(a, b),
        lambda a, b, c: result(a, b, c),
    ]
    type_callable(function)(lambda _: typers[arity - 1])
    lower_builtin(function, Lanes, *[types.Any] * (arity - 1))(lower)
    if arity == 2:
        lower_builtin(function, types.Number, Lanes)(lower)
    return function


def _function(arity: int, build: Callable[..., Any]) -> Any:
    def compiled_only(*_: Any) -> Any:
        raise NotImplementedError

    return _lanewise(compiled_only, arity, build)


for _operation, _build in {
    operator.add: vectors.add,
    operator.sub: vectors.subtract,
    operator.mul: vectors.multiply,
    operator.truediv: vectors.divide,
    operator.pow: vectors.power,
}.items():
    _lanewise(_operation, 2, _build)
for _name, _relation in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _lanewise(getattr(operator, _name), 2, vectors.compare(_relation), mask=True)
_lanewise(operator.and_, 2, ir.IRBuilder.and_, mask=True)
_lanewise(operator.or_, 2, ir.IRBuilder.or_, mask=True)
_lanewise(operator.invert, 1, ir.IRBuilder.not_, mask=True)
_lanewise(operator.neg, 1, ir.IRBuilder.fneg)
_lanewise(abs, 1, vectors.absolute)
for _name, _build in vectors.ELEMENTARY.items():
    _lanewise(getattr(math, _name), 1, _build)

where = _function(3, ir.IRBuilder.select)
# If either argument is NaN, these give the second.
maximum = _function(2, vectors.maximum)
minimum = _function(2, vectors.minimum)
rough_root = _function(2, vectors.rough_root)


def constant(numbers: Any) -> Any:
    """`f()`, which has one of `numbers` in each lane."""
    value = ir.VectorType(DOUBLE, len(numbers))([float(number) for number in numbers])
    return intrinsic(lambda _: (Lanes(len(numbers))(), lambda *_: value))


def combination(weights: Any) -> Any:
    """`f(k, pointer, stride)`, the sum over j of `weights[k, j] * pointer[j * stride]`.

    Each row becomes straight code without its zeros. Written in Python, that is slow to compile.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        k, pointer, stride = values
        kind = context.get_value_type(signature.return_type)
        end, sums = builder.append_basic_block(), []
        zero = kind([0.0] * kind.count)
        sums.append((zero, builder.block))
        switch = builder.switch(k, end)
        for row, numbers in enumerate(weights):
            block, terms = builder.append_basic_block(), []
            switch.add_case(row, block)
            builder.position_at_end(block)
            for j in numbers.nonzero()[0].tolist():
                value = builder.load(builder.gep(pointer, [builder.mul(stride, stride.type(j))]))
                terms.append(vectors.multiply(builder, vectors.number(value, numbers[j]), value))
            total = reduce(partial(vectors.add, builder), terms) if terms else zero
            sums.append((total, block))
            builder.branch(end)
        builder.position_at_end(end)
        result = builder.phi(kind)
        for total, block in sums:
            result.add_incoming(total, block)
        return result

    return intrinsic(
        lambda _, k, pointer, stride: (pointer.dtype(types.intp, pointer, types.intp), lower)
    )


@intrinsic
def some(_: Any, mask: Any) -> Any:
    """Whether `mask` holds in any lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.IntType(mask.width)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(mask), lower


@intrinsic
def floats(_: Any, rows: Any) -> Any:
    """A pointer to rows of lanes as a pointer to their single numbers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], DOUBLE.as_pointer())

    return types.CPointer(types.float64)(rows), lower


@intrinsic
def onward(_: Any, pointer: Any, offset: Any) -> Any:
    """`pointer[offset:]`."""
    return pointer(pointer, types.intp), lambda _, builder, __, v: builder.gep(v[0], [v[1]])


@intrinsic
def store_strided(_: Any, pointer: Any, stride: Any, vector: Any) -> Any:
    """`pointer[::stride] = vector`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for lane in range(vector.width):
            place = builder.gep(values[0], [builder.mul(values[1], values[1].type(lane))])
            builder.store(builder.extract_element(values[2], INDEX(lane)), place)

    return types.void(pointer, types.intp, vector), lower


@intrinsic
def call(_: Any, address: Any, arguments: Any) -> Any:
    """Call the kernel or routine at `address` with a tuple of arguments."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        given = cgutils.unpack_tuple(builder, values[1])
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in given])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), given)

    return types.void(address, arguments), lower


@intrinsic
def call_linked(_: Any, arguments: Any) -> Any:
    """Call the routine that the kernel is linked with, which is inlined."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vectors.call(builder, LINKED, ir.VoidType(), *cgutils.unpack_tuple(builder, values[0]))

    return types.void(arguments), lower


@intrinsic(prefer_literal=True)
def scratch(_: Any, like: Any, count: Any) -> Any:
    """Room on the stack for a constant `count` of values such as `like`: registers, if they fit."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, values[0].type, max(count.literal_value, 1))

    return types.CPointer(types.unliteral(like))(like, count), lower


@intrinsic(prefer_literal=True)
def load(_: Any, pointer: Any, offset: Any, width: Any) -> Any:
    """`pointer[offset : offset + width]` as lanes, from any address. `width` is a constant."""
    if not isinstance(width, types.IntegerLiteral):
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.get_value_type(signature.return_type).as_pointer()
        return builder.load(builder.bitcast(builder.gep(values[0], [values[1]]), kind), align=8)

    return Lanes(width.literal_value)(pointer, types.intp, width), lower


@intrinsic
def store(_: Any, pointer: Any, offset: Any, vector: Any) -> Any:
    """`pointer[offset : offset + width] = vector`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        place = builder.bitcast(builder.gep(values[0], [values[1]]), values[2].type.as_pointer())
        builder.store(values[2], place, align=8)

    return types.void(pointer, types.intp, vector), lower
