"""From a kernel's bitcode to an object file for any target. Numba takes no part."""

from typing import Any

from llvmlite import binding as llvm

from nbpr.runtime.compiler import primitives
from nbpr.runtime.compiler.linking import target_machine
from nbpr.runtime.compiler.targets import Target

ENTRY = "nbpr.entry"


def object_code(bitcode: bytes, symbol: str, target: Target) -> bytes:
    """The entry point gets the name ``symbol``, and nothing else is exported."""
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine, module = target_machine(target), llvm.parse_bitcode(bitcode)
    defined = llvm.parse_assembly(str(primitives.definitions(target)))
    for part in (module, defined):
        part.triple, part.data_layout = target.triple, str(machine.target_data)
    module.link_in(defined)
    module.get_function(ENTRY).name = symbol
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != symbol:
            value.linkage = "internal"
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    _check_self_contained(module)
    return bytes(machine.emit_object(module))


def _check_self_contained(module: Any) -> None:
    """LLVM aborts on a symbol that it cannot find, and an address is wrong in the next process."""
    for value in (*module.functions, *module.global_variables):
        foreign = value.is_declaration and not value.name.startswith("llvm.")
        if (
            foreign and value.name not in primitives.LIBRARY_CALLS
        ) or "numba.dynamic" in value.name:
            raise TypeError(f"a kernel must run without Numba, but this one needs {value.name}")
