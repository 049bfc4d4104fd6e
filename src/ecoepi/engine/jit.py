"""From LLVM IR to machine code for this computer, with no C compiler."""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding, ir

from ecoepi.model.budget import spend
from ecoepi.model.errors import ComputationError
from ecoepi.model.functions import SMOOTH, spelling
from ecoepi.model.trace import giving_up

# The code calls some of these, and LLVM calls the others where the CPU has no instruction for the job.
C_RUNTIME = (
    *(spelling(function, "c") for function in SMOOTH),
    *("pow", "floor", "ceil", "rint", "fma", "memcpy", "memmove", "memset"),
)
STACK_PROBE = "__chkstk"  # on Windows, a stack frame larger than a page calls it
# Compiling cannot be interrupted, and the optimiser's time grows with the square of a block's instructions.
_LONGEST_OPTIMISED = 7000

# llvmlite parses every module into one context, which threads must not share.
_LOCK = threading.Lock()


class Compiled:
    """Machine code, which lives as long as this object or any function taken from it."""

    def __init__(self, engine: binding.ExecutionEngine) -> None:
        self._engine = engine

    def function(self, name: str, restype: Any, *argtypes: Any) -> Callable[..., Any]:
        """A ctypes callable. It releases the GIL while it runs."""
        address = self._engine.get_function_address(name)
        if not address:
            raise LookupError(f"no compiled function {name}")
        function: Any = ctypes.CFUNCTYPE(restype, *argtypes)(address)
        function.code = self
        return function  # type: ignore[no-any-return]


def compile_module(module: ir.Module, *, optimise: int) -> Compiled:
    """Compile for the host CPU at level 0 to 3. Arithmetic stays IEEE unless the IR's own flags relax it."""
    spend(50_000 if optimise else 8000)  # and more for each expression, as it is lowered
    if any(len(block.instructions) > _LONGEST_OPTIMISED for f in module.functions for block in f.blocks):
        optimise = 0
    with _LOCK:
        target, cpu, features = _host()
        # An engine takes over its machine, so each needs a new one.
        machine = target.create_target_machine(cpu=cpu, features=features, opt=optimise, jit=True)
        engine = binding.create_mcjit_compiler(prepared(module, machine, optimise=optimise), machine)
        engine.finalize_object()
        return Compiled(engine)


def prepared(module: ir.Module, machine: binding.TargetMachine, *, optimise: int) -> binding.ModuleRef:
    """Parsed, verified and optimised for that machine."""
    parsed = binding.parse_assembly(str(module))
    parsed.triple = machine.triple
    parsed.data_layout = str(machine.target_data)
    parsed.verify()
    if optimise:
        tuning = binding.create_pipeline_tuning_options(speed_level=optimise)
        tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
        passes = binding.create_pass_builder(machine, tuning)
        passes.getModulePassManager().run(parsed, passes)
    return parsed


def vector_doubles() -> int:
    """How many doubles one of this CPU's registers holds: 8 with AVX-512, 4 with AVX, 2 with SSE2 or NEON."""
    with _LOCK:
        features = _host()[2].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


@cache
def _host() -> tuple[binding.Target, str, str]:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        binding.check_jit_execution()
    except OSError:
        raise ComputationError(
            "This computer's security policy forbids programs to generate machine code.",
            "Ask its administrator to allow that for Python, or use another computer.",
        ) from None
    _resolve_runtime()
    features = ""  # LLVM cannot list them on some ARM systems, where the CPU's name implies them
    with giving_up("the list of the CPU's features", RuntimeError):
        features = binding.get_host_cpu_features().flatten()
    return binding.Target.from_triple(binding.get_process_triple()), binding.get_host_cpu_name(), features


def _resolve_runtime() -> None:
    """Tell LLVM where the C runtime is, since a symbol that it cannot find ends the process."""
    if sys.platform == "win32":
        handles = [(ctypes.CDLL("ucrtbase"), C_RUNTIME), (ctypes.CDLL("ntdll"), (STACK_PROBE,))]
    else:
        handles = [(ctypes.CDLL(None), C_RUNTIME)]  # Python itself is linked with libm
    for handle, names in handles:
        for name in names:
            if hasattr(handle, name):
                binding.add_symbol(name, ctypes.cast(getattr(handle, name), ctypes.c_void_p).value)
