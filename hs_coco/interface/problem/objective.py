"""The user's function, and what an `ioh` problem says of itself beside its values."""

from collections.abc import Callable
from typing import Any, NamedTuple

from hs_coco.interface.problem.constraints import as_arguments
from hs_coco.solvers.engine import Floats
from hs_coco.solvers.kernel import checks


class Objective(NamedTuple):
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    bounds: Any = None
    integer: bool = False
    sign: int = 1  # -1 if `fun` is to be maximised

    def caller(self, copy: bool = True) -> Callable[[Floats], float]:
        """Make the function that the loops minimise. With `copy`, it leaves their array alone."""
        fun, args, sign, scalar = self.fun, self.args, self.sign, checks.scalar
        name = "what fun returns"
        if args or sign < 0:
            return lambda x: sign * scalar(name, fun(x.copy(), *args))
        if copy:
            return lambda x: f if isinstance(f := fun(x.copy()), float) else scalar(name, f)
        return lambda x: f if isinstance(f := fun(x), float) else scalar(name, f)


def make_objective(fun: Any, args: Any = (), maximize: Any = False) -> Objective:
    if not callable(fun):
        raise TypeError(f"fun must be callable, not {fun!r}")
    sign = -1 if checks.switch("maximize", maximize) else 1
    if not any(kind.__module__.startswith("ioh.iohcpp") for kind in type(fun).__mro__):
        return Objective(fun, as_arguments(fun, args), sign=sign)
    dtype = fun.bounds.lb.dtype
    sign = -1 if fun.meta_data.optimization_type.name == "MAX" else sign

    def value(x: Floats, *args: Any) -> Any:
        return fun(x.T.astype(dtype, order="C"), *args)

    return Objective(value, as_arguments(value, args), fun.bounds, dtype.kind == "i", sign)
