"""A kernel's Python source as LLVM's intermediate code, through numba."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

from trophic.compiled.kernels import Reals, Rows, Wholes
from trophic.compiled.lanes import Lanes
from trophic.compiled.native import ENTRY
from trophic.compiled.parts import translate


class Memory(types.Type):
    """A kernel's named tuple: the address of one 64-bit word for each field."""

    def __init__(self, declared: type, width: int) -> None:
        kinds = {
            int: types.int64,
            float: types.float64,
            Reals: types.CPointer(types.float64),
            Wholes: types.CPointer(types.int64),
            Rows: types.CPointer(Lanes(width)),
        }
        self.fields = {name: kinds[kind] for name, kind in declared.__annotations__.items()}
        super().__init__(f"{declared.__module__}.{declared.__name__}{width}")


@register_model(Memory)
class _Layout(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Memory) -> None:
        super().__init__(manager, kind, ir.IntType(64).as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Memory

    def generic_resolve(self, kind: Memory, name: str) -> Any:
        return kind.fields.get(name)


@lower_getattr_generic(Memory)
def _field(context: Any, builder: Any, kind: Memory, address: Any, name: str) -> Any:
    word = builder.gep(address, [ir.IntType(32)(list(kind.fields).index(name))])
    pointer = context.get_value_type(kind.fields[name]).as_pointer()
    value = builder.load(builder.bitcast(word, pointer))
    # The tuple never changes, so a field need not be read again after each store.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@global_compiler_lock
def lower(kernel: Callable[..., int], width: int) -> list[str]:
    """Modules in which `kernel` is the C function `ENTRY`."""
    declared = next(iter(kernel.__annotations__.values()))
    found = translate(kernel, (Memory(declared, width),), types.int64)
    name = found.fndesc.llvm_cfunc_wrapper_name
    return [text.replace(name, ENTRY) for text in found.library.texts]
