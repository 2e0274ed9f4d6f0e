"""A compiled norm plus a multiple of the Euclidean one.

A solve that breaks ties asks for a dozen multiples. Numba takes a second over each, and LLVM alone a
hundredth of that.
"""

from __future__ import annotations

import functools

from llvmlite import binding, ir

_DOUBLE = ir.DoubleType()
_NORM = ir.FunctionType(_DOUBLE, [_DOUBLE, _DOUBLE, _DOUBLE.as_pointer()])
_engines: list[binding.ExecutionEngine] = []


@functools.cache
def blended(address: int, epsilon: float) -> int:
    """Return the address of ``c(z) + epsilon |z|``, which is good until the process ends."""
    module = ir.Module()
    function = ir.Function(module, _NORM, "blended")
    (dx, dy, gradient), build = function.args, ir.IRBuilder(function.append_basic_block())
    value = build.call(build.inttoptr(ir.IntType(64)(address), _NORM.as_pointer()), function.args)
    square = build.fadd(build.fmul(dx, dx), build.fmul(dy, dy))
    length = build.call(module.declare_intrinsic("llvm.sqrt", [_DOUBLE]), [square])
    slope = build.fdiv(_DOUBLE(epsilon), build.fadd(length, _DOUBLE(1e-200)))
    for axis, part in enumerate((dx, dy)):
        place = build.gep(gradient, [ir.IntType(32)(axis)])
        build.store(build.fadd(build.load(place), build.fmul(slope, part)), place)
    build.ret(build.fadd(value, build.fmul(_DOUBLE(epsilon), length)))
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_default_triple().create_target_machine(jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine)
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address("blended"))
