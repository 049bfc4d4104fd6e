"""Code for other computers. A symbol that LLVM cannot find there would end the process."""

import re
import sys

import pytest
from llvmlite import binding

from ecoepi.analysis.simulation.coordinates import adapted_system
from ecoepi.analysis.simulation.problem import InitialValueProblem
from ecoepi.engine import jit
from ecoepi.engine.dop853 import generate
from ecoepi.formats.reading import parse

EVERY_FUNCTION = (
    "x' = sin(t) + cos(t) + tan(x) + sinh(x) + cosh(x) + tanh(x) + exp(x) log(x) + x^x + sqrt(x) + mod(x, 2)"
)


@pytest.mark.parametrize(
    ("triple", "cpu"), [("x86_64-pc-windows-msvc-elf", "core2"), ("arm64-apple-darwin", "apple-m1")]
)
def test_the_step_calls_only_what_is_registered(triple, cpu):
    if sys.platform == "win32" and "apple" in triple:
        pytest.skip("on Windows, llvmlite makes every target ELF")
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    try:
        target = binding.Target.from_triple(triple)
    except RuntimeError:
        pytest.skip("this build of LLVM lacks the target")
    equations, nobody = InitialValueProblem.of(parse(EVERY_FUNCTION + "\nx(0) = 1")).equations, frozenset()
    module = generate(adapted_system(equations, nobody, nobody, nobody, nobody), 16, dense=True)
    machine = target.create_target_machine(cpu=cpu, opt=1, jit=True)
    assembly = machine.emit_assembly(jit.prepared(module, machine, optimise=1))
    called = set(re.findall(r"(?:movabsq\s+\$|\bbl\s+_|\badrp\s+\w+, _)([A-Za-z_]\w*)", assembly))
    own = {function.name for function in module.functions if not function.is_declaration}
    assert {"sin", "tanh"} <= called - own <= {*jit.C_RUNTIME, jit.STACK_PROBE}
