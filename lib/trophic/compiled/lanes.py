"""Several numbers that move through the processor's vector unit together.

A kernel does arithmetic on lanes as on floats, with `where` in place of `if`. One source then
serves one solution (width 1) and a batch of parameter values (width 32), and its speed does not
hang on the compiler's finding the vectors by itself.
"""

from typing import Any

from llvmlite import ir

from trophic.compiled import vectors
from trophic.compiled.native import LINKED
from trophic.compiled.parts import intrinsic
from trophic.compiled.values import WHOLE, alike, convert, elementary
from trophic.compiled.vectors import DOUBLE, INDEX


@intrinsic
def where(b: Any, mask: Any, then: Any, otherwise: Any) -> Any:
    kind = ir.VectorType(DOUBLE, mask.type.count)
    return b.select(mask, convert(b, then, kind), convert(b, otherwise, kind))


@intrinsic
def some(b: Any, mask: Any) -> Any:
    """Whether `mask` holds in any lane."""
    bits = ir.IntType(mask.type.count)
    return b.icmp_unsigned("!=", b.bitcast(mask, bits), bits(0))


@intrinsic
def maximum(b: Any, x: Any, y: Any) -> Any:
    """If either is NaN, the result is `y`."""
    return vectors.maximum(b, *alike(b, x, y, least=DOUBLE))


@intrinsic
def minimum(b: Any, x: Any, y: Any) -> Any:
    """If either is NaN, the result is `y`."""
    return vectors.minimum(b, *alike(b, x, y, least=DOUBLE))


@intrinsic
def rough_root(b: Any, x: Any, y: Any) -> Any:
    """(x/y)^(1/16), to within 7%."""
    return elementary(b, vectors.rough_root, x, y)


@intrinsic
def spread(b: Any, numbers: Any) -> Any:
    """Lanes that hold these constants."""
    return ir.VectorType(DOUBLE, len(numbers))([float(number) for number in numbers])


@intrinsic
def zero_like(b: Any, lanes: Any) -> Any:
    """The start of a sum. It is minus zero, whose addition the compiler may leave out."""
    return vectors.number(lanes, -0.0)


@intrinsic
def floats(b: Any, rows: Any) -> Any:
    """A pointer to rows of lanes, as a pointer to their single numbers."""
    return b.bitcast(rows, DOUBLE.as_pointer())


@intrinsic
def onward(b: Any, pointer: Any, offset: Any) -> Any:
    """`pointer[offset:]`."""
    return b.gep(pointer, [convert(b, offset, WHOLE)], inbounds=True)


@intrinsic
def load(b: Any, pointer: Any, offset: Any, width: int) -> Any:
    """`pointer[offset : offset + width]` as lanes."""
    place = onward.function(b, pointer, offset)
    return b.load(b.bitcast(place, ir.VectorType(DOUBLE, width).as_pointer()), align=8)


@intrinsic
def store(b: Any, pointer: Any, offset: Any, lanes: Any) -> None:
    """`pointer[offset : offset + width] = lanes`."""
    place = onward.function(b, pointer, offset)
    b.store(lanes, b.bitcast(place, lanes.type.as_pointer()), align=8)


@intrinsic
def store_strided(b: Any, pointer: Any, stride: Any, lanes: Any) -> None:
    """`pointer[::stride] = lanes`."""
    for lane in range(lanes.type.count):
        place = onward.function(b, pointer, b.mul(stride, WHOLE(lane)))
        b.store(b.extract_element(lanes, INDEX(lane)), place)


@intrinsic
def scratch(b: Any, like: Any, count: int) -> Any:
    """Room for a constant `count` of values such as `like`: registers, if they fit."""
    return vectors.allocate(b, like.type, max(count, 1))


@intrinsic
def call(b: Any, address: Any, arguments: tuple[Any, ...]) -> None:
    """Call the kernel or routine at `address`."""
    kind = ir.FunctionType(ir.VoidType(), [value.type for value in arguments])
    b.call(b.inttoptr(address, kind.as_pointer()), arguments)


@intrinsic
def call_linked(b: Any, arguments: tuple[Any, ...]) -> None:
    """Call the routine that the kernel is linked with, which is inlined."""
    vectors.call(b, LINKED, ir.VoidType(), *arguments)
