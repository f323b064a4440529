"""Explicit SIMD for numba: ordinary Python on eight doubles at a time, traced into straight-line LLVM code.

LLVM's loop vectoriser cannot keep a butterfly in registers or swap lanes, and both decide the simulator's speed.
LLVM splits these vectors to suit whatever processor it compiles for.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(64)

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Vector:
    builder: Any
    value: Any

    def _operand(self, other: "Vector | float") -> Any:
        return other.value if isinstance(other, Vector) else ir.Constant(_VECTOR, [float(other)] * LANES)

    def _call(self, name: str, *others: "Vector | float") -> "Vector":
        signature = ir.FunctionType(_VECTOR, [_VECTOR] * (1 + len(others)))
        function = cgutils.get_or_insert_function(self.builder.module, signature, f"llvm.{name}.v{LANES}f64")
        return Vector(self.builder, self.builder.call(function, [self.value, *map(self._operand, others)]))

    def __add__(self, other: "Vector | float") -> "Vector":
        return Vector(self.builder, self.builder.fadd(self.value, self._operand(other)))

    def __mul__(self, other: "Vector | float") -> "Vector":
        return Vector(self.builder, self.builder.fmul(self.value, self._operand(other)))

    def __neg__(self) -> "Vector":
        return Vector(self.builder, self.builder.fneg(self.value))

    def fma(self, factor: "Vector | float", addend: "Vector | float") -> "Vector":
        """self · factor + addend, rounded once."""
        return self._call("fma", factor, addend)

    def rounded(self) -> "Vector":
        return self._call("rint")

    def flipped(self, mask: int) -> "Vector":
        """Lane k takes the value of lane k XOR mask."""
        order = ir.Constant(ir.VectorType(ir.IntType(32), LANES), [lane ^ mask for lane in range(LANES)])
        return Vector(self.builder, self.builder.shuffle_vector(self.value, self.value, order))


@dataclass(frozen=True)
class Index:
    builder: Any
    value: Any

    def _operand(self, other: "Index | int") -> Any:
        return other.value if isinstance(other, Index) else ir.Constant(_INDEX, other)

    def __add__(self, other: "Index | int") -> "Index":
        return Index(self.builder, self.builder.add(self.value, self._operand(other)))

    def __mul__(self, other: "Index | int") -> "Index":
        return Index(self.builder, self.builder.mul(self.value, self._operand(other)))


@dataclass(frozen=True)
class Memory:
    """A flat float64 array. `memory[k]` is the vector of elements k to k + 7."""

    builder: Any
    data: Any

    def _pointer(self, index: Index) -> Any:
        return self.builder.bitcast(self.builder.gep(self.data, [index.value]), _VECTOR.as_pointer())

    def __getitem__(self, index: Index) -> Vector:
        return Vector(self.builder, self.builder.load(self._pointer(index), align=8))

    def __setitem__(self, index: Index, vector: Vector) -> None:
        self.builder.store(vector.value, self._pointer(index), align=8)


def traced(body: Callable[..., None]) -> Callable[[tuple[Any, ...]], None]:
    """Make `body` callable from a kernel, with its arguments in one tuple.

    An array arrives as `Memory`, an integer as an `Index`, and a float as a `Vector` with it in every lane.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wrapped: list[Any] = []
        for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, arguments[0]), strict=True):
            if isinstance(kind, types.Array):
                wrapped.append(Memory(builder, context.make_array(kind)(context, builder, value).data))
            elif isinstance(kind, types.Integer):
                wrapped.append(Index(builder, context.cast(builder, value, kind, types.int64)))
            else:
                vector = ir.Constant(_VECTOR, ir.Undefined)
                for lane in range(LANES):
                    vector = builder.insert_element(vector, value, ir.Constant(_INDEX, lane))
                wrapped.append(Vector(builder, vector))
        body(*wrapped)
        return context.get_dummy_value()

    def resolve(typing_context: Any, arguments: Any) -> Any:
        return types.none(arguments), generate

    return cast(Callable[[tuple[Any, ...]], None], intrinsic(resolve))


def inlined(function: Function) -> Function:
    """A kernel that is copied into its callers, for a small step whose many arguments would cost more than it does."""
    return kernel(function, inline="always")


def loose_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, which lets the compiler vectorise them."""
    return kernel(function, fastmath={"reassoc", "contract", "nsz"})


def kernel(function: Function, **more: Any) -> Function:
    """Compile a function that allocates nothing, and cache it on disk wherever numba finds it can write."""
    options = {"nogil": True, "error_model": "numpy", "_nrt": False, **more}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the installation nor the user's cache folder is writable
        return cast(Function, numba.njit(**options)(function))
