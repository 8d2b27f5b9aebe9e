"""Sixteen float32 values in vector registers.

numba's own vectoriser keeps no running sums in registers across a loop, which Gaussian scoring
needs. LLVM lowers these operations to whatever the machine has: AVX-512, AVX2 or NEON.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

from mixphone.kernels.jit import inner, kernel

WIDTH = 16
Lanes = Any  # exists only in compiled code
intrinsic: Any = extending.intrinsic  # whose stub counts the typing context as an argument

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTS = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_lanes = _LanesType("Lanes")


def _widen(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Return lanes as they are, or a scalar copied to every lane."""
    if kind == _lanes:
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTS(None))


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> tuple[Any, Callable[..., Any]]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_widen(context, builder, *pair) for pair in pairs))

    return _lanes(*kinds), generate


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Return the address of row `values[1]` in a C-ordered float32 array with WIDTH columns."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, _FLOATS.as_pointer()), [row])


@kernel
def zeros(rows: int) -> np.ndarray:
    """Return (rows, WIDTH) with each row in one cache line, as a load across two is slow."""
    spare = np.zeros((rows + 1) * WIDTH, np.float32)
    skipped = -np.int64(spare.ctypes.data // 4) % WIDTH
    return spare[skipped : skipped + rows * WIDTH].reshape(rows, WIDTH)


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=4)

    return _lanes(array, row), generate


@intrinsic
def store(_: Any, array: Any, row: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.void(array, row, x), generate


@intrinsic
def fill(_: Any, x: Any) -> Any:
    return _lanewise(lambda b, x: x, x)


@intrinsic
def fma(_: Any, x: Any, y: Any, z: Any) -> Any:
    """x * y + z"""

    def emit(b: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * 3)
        name = f"llvm.fmuladd.v{WIDTH}f32"
        return b.call(cgutils.get_or_insert_function(b.module, kind, name), values)

    return _lanewise(emit, x, y, z)


@intrinsic
def add(_: Any, x: Any, y: Any) -> Any:
    return _lanewise(lambda b, x, y: b.fadd(x, y), x, y)


@intrinsic
def subtract(_: Any, x: Any, y: Any) -> Any:
    return _lanewise(lambda b, x, y: b.fsub(x, y), x, y)


@intrinsic
def multiply(_: Any, x: Any, y: Any) -> Any:
    return _lanewise(lambda b, x, y: b.fmul(x, y), x, y)


@intrinsic
def divide(_: Any, x: Any, y: Any) -> Any:
    return _lanewise(lambda b, x, y: b.fdiv(x, y), x, y)


@intrinsic
def maximum(_: Any, x: Any, y: Any) -> Any:
    return _lanewise(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y), x, y)


@intrinsic
def _power_of_two(_: Any, n: Any) -> Any:
    """2 ** n for whole n, written straight into the exponent's bits."""

    def emit(b: Any, n: Any) -> Any:
        return b.bitcast(b.shl(b.add(b.fptosi(n, _INTS), _INTS(127)), _INTS(23)), _FLOATS)

    return _lanewise(emit, n)


@intrinsic
def _scaled(_: Any, x: Any, rounded: Any) -> Any:
    """x * 2 ** n, where `rounded` is n + _ROUNDER and so has n in its last bits."""

    def emit(b: Any, x: Any, rounded: Any) -> Any:
        exponent = b.shl(b.bitcast(rounded, _INTS), _INTS(23))
        return b.bitcast(b.add(b.bitcast(x, _INTS), exponent), _FLOATS)

    return _lanewise(emit, x, rounded)


@intrinsic
def _exponent(_: Any, x: Any) -> Any:
    """floor(log2 x) for positive x, read from the same bits."""

    def emit(b: Any, x: Any) -> Any:
        return b.sitofp(b.sub(b.lshr(b.bitcast(x, _INTS), _INTS(23)), _INTS(127)), _FLOATS)

    return _lanewise(emit, x)


_LN2 = 0.6931471805599453
_ROUNDER = 1.5 * 2**23  # adding it leaves a float32 no bits for a fraction


@inner
def exp(x: Lanes) -> Lanes:
    """Return e^x for x <= 0, as 2^n e^r with |r| <= ln 2 / 2, by Taylor's series."""
    x = maximum(x, -60.0)  # products of smaller values would be denormal, and slow
    rounded = fma(x, 1 / _LN2, _ROUNDER)
    r = fma(subtract(rounded, _ROUNDER), -_LN2, x)
    series = fma(fma(fma(r, 1 / 720, 1 / 120), r, 1 / 24), r, 1 / 6)
    return _scaled(fma(fma(fma(series, r, 1 / 2), r, 1.0), r, 1.0), rounded)


@inner
def log(x: Lanes) -> Lanes:
    """Return log x = n ln 2 + 2 artanh((m - 1) / (m + 1)), for x = 2^n m with m near one."""
    n = _exponent(multiply(x, 2**0.5))
    m = divide(x, _power_of_two(n))
    z = divide(subtract(m, 1.0), add(m, 1.0))
    zz = multiply(z, z)
    series = fma(fma(fma(zz, 2 / 7, 2 / 5), zz, 2 / 3), zz, 2.0)
    return fma(n, _LN2, multiply(series, z))
