"""The loader: llvmlite maps an object file into this process, and Numba takes no part."""

from functools import cache
from typing import Any

from llvmlite import binding as llvm

from nbpr.runtime.compiler.targets import this_target


def target_machine() -> Any:
    """It makes code that may be loaded at any address."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = this_target()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=target.cpu,
        features=target.features,
        opt=3,
        reloc="pic" if target.architecture.startswith("powerpc") else "static",
        codemodel="jitdefault",
        jit=True,
    )


@cache
def _engine() -> Any:
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    # Never freed, as a thread may be inside a kernel when the interpreter exits.
    engine.close = lambda: None
    return engine


def link(symbol: str, code: bytes) -> int:
    """Load an object file, and return the address of one of its functions."""
    _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
    _engine().finalize_object()
    if not (address := int(_engine().get_function_address(symbol))):
        raise RuntimeError(f"the machine code does not define {symbol}")
    return address
