"""Python functions as LLVM's intermediate code, through numba but without its optimiser.

Left to itself, numba optimises and assembles each function again in every one of its callers.
A kernel is optimised once, as a whole, which is several times quicker.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from numba import types
from numba.core import codegen, compiler, registry
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

Function = TypeVar("Function", bound=Callable[..., Any])


class Modules(codegen.CodeLibrary):
    """A numba library that only collects text: its own, and that of whatever it calls."""

    def __init__(self, name: str) -> None:
        super().__init__(registry.cpu_target.target_context.codegen(), name)
        self.own: list[str] = []
        self.called: list[str] = []

    @property
    def texts(self) -> list[str]:
        return list(dict.fromkeys(self.own + self.called))

    def add_ir_module(self, module: Any) -> None:
        self.own.append(str(module))

    def add_linking_library(self, library: Any) -> None:
        self.called += library.texts if isinstance(library, Modules) else [library.get_llvm_str()]

    def finalize(self) -> None:
        """There is nothing to finish, nor anything to inspect."""

    get_function = get_llvm_str = get_asm_str = finalize


@cache
def translate(function: Callable[..., Any], kinds: tuple[Any, ...], result: Any = None) -> Any:
    """numba's result for arguments of these `kinds`. With a `result` type, C can call it."""
    flags, target = compiler.Flags(), registry.cpu_target
    flags.no_compile = flags.no_cpython_wrapper = flags.forceinline = True
    flags.no_cfunc_wrapper, flags.error_model = result is None, "numpy"
    contexts, library = (target.typing_context, target.target_context), Modules(function.__name__)
    return compiler.compile_extra(*contexts, function, kinds, result, flags, {}, library=library)


def part(function: Function) -> Function:
    """Let kernels call `function`. It must not allocate, nor raise, as a variable `range` step can."""

    class Typing(AbstractTemplate):
        key = function

        def generic(self, kinds: tuple[Any, ...], keywords: Any) -> Any:
            return translate(function, tuple(map(types.unliteral, kinds))).signature

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def _lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = translate(function, signature.args)
        context.add_linking_libs([found.library])
        return context.call_internal(builder, found.fndesc, signature, values)

    return function
