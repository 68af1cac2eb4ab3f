"""From LLVM's intermediate code to a function in this process's memory, by way of the cache."""

import threading
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from trophic.compiled.cache import cached

# The names of a kernel's function and of a routine's.
ENTRY, LINKED = "trophic_kernel", "trophic_routine"
# The time to arrange a routine's instructions well grows as the square of its length.
MOST_LINES = 4000
# LLVM is not safe in threads.
_LOCK = threading.RLock()


class Code:
    """Machine code, which stays at `address` for as long as this object lives.

    Args:
        name: The function that is wanted.
        key: Texts that between them determine the code.
        modules: Gives the intermediate code, if the cache does not hold the result.
    """

    def __init__(self, name: str, key: Iterable[str], modules: Callable[[], list[str]]) -> None:
        with _LOCK:
            key = (llvmlite.__version__, *_processor(), *key)
            content = cached(key, lambda: _translate(name, modules()))
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(content))
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address(name)


@cache
def _processor() -> tuple[str, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot ask every system.
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine(level: int = 3) -> Any:
    triple, name, features = _processor()
    target = llvm.Target.from_triple(triple)
    # The relocations that LLVM's loader supports on each architecture.
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(name, features, level, relocation, "jitdefault", jit=True)


def _translate(name: str, texts: list[str]) -> bytes:
    """Link and optimise modules, keeping only what the function `name` needs."""
    machine = _machine(0 if name == LINKED and texts[0].count("\n") > MOST_LINES else 3)
    module, *others = parsed = [llvm.parse_assembly(text) for text in texts if text]
    for each in parsed:
        each.triple, each.data_layout = machine.triple, str(machine.target_data)
    for other in others:
        module.link_in(other)
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != name:
            value.linkage = "internal"
    options = llvm.create_pipeline_tuning_options(3)
    # Kernels come with their vectors explicit and their fixed loops unrolled.
    options.loop_vectorization = options.loop_interleaving = options.loop_unrolling = False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    return bytes(machine.emit_object(module))
