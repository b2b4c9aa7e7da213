"""The loader: llvmlite maps an object file into this process, and Numba takes no part."""

from functools import cache
from typing import Any

from llvmlite import binding as llvm

from nbpr.runtime.compiler.targets import Target, own_targets


def target_machine(target: Target) -> Any:
    """It makes code that may be loaded at any address."""
    # Without this feature, LLVM aborts on a name of a processor that it does not know.
    wide = ["+64bit"] * target.triple.startswith("x86_64")
    return llvm.Target.from_triple(target.triple).create_target_machine(
        cpu=target.cpu,
        features=",".join(filter(None, [*wide, target.features])),
        opt=3,
        reloc="pic" if target.triple.startswith("powerpc") else "static",
        codemodel="large",
        jit=True,
    )


@cache
def _engine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(own_targets()[-1]))
    # Never freed, as a thread may be inside a kernel when the interpreter exits.
    engine.close = lambda: None
    return engine


def link(symbol: str, code: bytes) -> int:
    """Load an object file, and return the address of one of its functions."""
    # LLVM ignores such a refusal, and the first call would crash. It can begin at any time.
    try:
        llvm.check_jit_execution()
    except OSError as error:
        raise RuntimeError(
            "nbpr cannot load its machine code, as this process may not make memory executable; "
            "lift MemoryDenyWriteExecute (systemd), PR_SET_MDWE or deny_execmem (SELinux)"
        ) from error
    _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
    _engine().finalize_object()
    if not (address := int(_engine().get_function_address(symbol))):
        raise RuntimeError(f"the machine code does not define {symbol}")
    return address
