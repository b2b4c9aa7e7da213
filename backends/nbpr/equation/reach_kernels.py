"""The loops of ``reach``, compiled. They stand apart so that a small graph never loads LLVM."""

from nbpr.equation import reach
from nbpr.runtime.compiler.jit import kernel

compiled_search = kernel(reach.search)
compiled_mark_fed = kernel(reach.mark_fed)
