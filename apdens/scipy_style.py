"""`minimize`: SciPy's conventions in, an OptimizeResult out."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

from apdens.compiler.structs import Matrix, Vector
from apdens.errors import EvaluationError, InputError, unknown
from apdens.loop import check_seed, checked_x0, solve
from apdens.problems.problem import Problem, read_bounds
from apdens.result import Result
from apdens.settings.algorithm import Algorithm


@dataclass(frozen=True)
class _Band:
    """lower ≤ function(x) ≤ upper, to which all of SciPy's forms come down."""

    function: Callable[[Any], Any]
    lower: ArrayLike
    upper: ArrayLike


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    *,
    constraints: Any = (),
    args: Any = (),
    x0: ArrayLike | None = None,
    algorithm: str | Algorithm = "apde_ns",
    budget: int | None = None,
    seed: int = 0,
    eq_tol: float = 1e-4,
    vectorized: bool = False,
    callback: Callable[..., Any] | None = None,
    **settings: Any,
) -> OptimizeResult:
    """Minimise `fun(x, *args)` within bounds and constraints given as for SciPy.

    With `vectorized`, x is (dim, n), as in `differential_evolution`; `fun` returns (n,) and a
    constraint (m, n). `callback(intermediate_result)` or `callback(x)` runs after each generation,
    and stops the search by returning True or raising StopIteration.
    """
    check_seed(seed)
    if isinstance(bounds, Bounds):
        shape = np.broadcast(bounds.lb, bounds.ub, np.asarray(x0)).shape
        bounds = np.column_stack([np.broadcast_to(b, shape) for b in (bounds.lb, bounds.ub)])
    lower, upper = read_bounds(bounds)
    if x0 is None:
        x0 = np.minimum(
            lower + np.random.default_rng(seed).random(len(lower)) * (upper - lower), upper
        )
    x0 = checked_x0(x0, lower, upper)
    args = args if isinstance(args, tuple) else (args,)
    listed = constraints if isinstance(constraints, Sequence) else [constraints]
    bands = [_band(constraint, len(lower)) for constraint in listed]
    model = _Model(lambda x: fun(x, *args), bands, x0, vectorized)
    problem = Problem(
        model.on_batch if vectorized else model.on_point,
        bounds,
        inequalities=int(model.below.sum() + model.above.sum()),
        equalities=int(model.equal.sum()),
        vectorized=vectorized,
        eq_tol=eq_tol,
        name="fun",  # the random stream mustn't depend on what the function is called
    )
    watcher = _Watcher(callback) if callback else None
    result = solve(
        problem, algorithm, seed=seed, budget=budget, x0=x0, callback=watcher, **settings
    )
    return _report(result, stopped=watcher is not None and watcher.stopped)


def _band(constraint: Any, dim: int) -> _Band:
    if np.any(getattr(constraint, "keep_feasible", False)):
        raise InputError("keep_feasible can't be honoured: only the bounds always hold. Drop it")
    if isinstance(constraint, NonlinearConstraint):
        return _Band(constraint.fun, constraint.lb, constraint.ub)
    if isinstance(constraint, Bounds):
        return _Band(lambda x: x, constraint.lb, constraint.ub)
    if isinstance(constraint, LinearConstraint):
        if constraint.A.shape[1] != dim:
            raise InputError(f"a LinearConstraint's A is {constraint.A.shape}. Give {dim} columns")
        return _Band(lambda x: constraint.A @ x, constraint.lb, constraint.ub)
    if isinstance(constraint, Mapping) and callable(constraint.get("fun")):
        for key in set(constraint) - set(valid := ("type", "fun", "args", "jac")):
            raise unknown("constraint key", key, valid)
        upper = {"ineq": np.inf, "eq": 0.0}.get(str(constraint.get("type")).lower())
        if upper is not None:
            return _Band(lambda x: constraint["fun"](x, *constraint.get("args", ())), 0.0, upper)
    raise InputError(
        f"{constraint!r} isn't a constraint. Give a NonlinearConstraint, a LinearConstraint, "
        "or a dict with a 'fun' and a 'type' of 'ineq' or 'eq'"
    )


class _Model:
    """The user's functions as f, g ≤ 0 and h = 0.

    Only a call shows how many values a constraint has. So x0 is evaluated here, and its values are
    kept for when the first population asks for them.
    """

    def __init__(
        self, objective: Callable[[Any], Any], bands: list[_Band], x0: Vector, vectorized: bool
    ) -> None:
        self.functions = [objective, *(band.function for band in bands)]
        try:
            parts = self._call(x0[:, None] if vectorized else x0)
            if len(parts[0]) != 1:
                raise ValueError(f"it must return one number, not {len(parts[0])}")
        except Exception as error:
            reason = f"{type(error).__name__}: {error}"
            raise EvaluationError(f"problem 'fun' failed at x = {x0.tolist()}: {reason}") from error
        self.known: tuple[Vector, Matrix] | None = x0, np.concatenate(parts)
        limits = [_limits(band, len(part)) for band, part in zip(bands, parts[1:], strict=True)]
        self.lower, self.upper = np.concatenate([np.empty((2, 0)), *limits], axis=1)
        self.equal = self.lower == self.upper
        self.below = np.isfinite(self.lower) & ~self.equal
        self.above = np.isfinite(self.upper) & ~self.equal

    def on_point(self, x: Vector) -> tuple[Any, Any, Any]:
        values = self._take_known(x)
        return self._split((np.concatenate(self._call(x)) if values is None else values)[:, 0])

    def on_batch(self, x: Matrix) -> tuple[Any, Any, Any]:
        first = self._take_known(x[0])
        columns = [] if first is None else [first]
        if len(fresh := x[len(columns) :]):
            columns.append(np.concatenate(self._call(fresh.T)))
        return self._split(np.hstack(columns).T)

    def _take_known(self, x: Vector) -> Matrix | None:
        known, self.known = self.known, None
        return known[1] if known and np.array_equal(known[0], x) else None

    def _call(self, x: Vector | Matrix) -> list[Matrix]:
        """Each function's values, one column a point."""
        count = x.shape[1] if x.ndim == 2 else 1
        parts = [np.asarray(function(x.copy())) for function in self.functions]
        for part in parts:
            if part.dtype == bool:
                raise ValueError("a result is True or False. Give a number, such as x[0] - 1")
            if count > 1 and part.shape[-1:] != (count,):
                raise ValueError(f"a result has shape {part.shape}. Give one column for each point")
        return [part.astype(float, casting="same_kind").reshape(-1, count) for part in parts]

    def _split(self, values: Matrix) -> tuple[Any, Any, Any]:
        c, low, high, equal = values[..., 1:], self.below, self.above, self.equal
        g = self.lower[low] - c[..., low], c[..., high] - self.upper[high]
        return values[..., 0], np.concatenate(g, axis=-1), c[..., equal] - self.lower[equal]


def _limits(band: _Band, count: int) -> Matrix:
    shown = f"a constraint has lb={band.lower!r} and ub={band.upper!r}"
    try:
        limits = np.array([np.broadcast_to(b, count) for b in (band.lower, band.upper)], float)
    except ValueError:
        raise InputError(f"{shown} for {count} values. Give one limit, or one for each") from None
    if not ((limits[0] <= limits[1]) & (limits[0] < np.inf) & (limits[1] > -np.inf)).all():
        raise InputError(f"{shown}, which nothing satisfies. Give lb ≤ ub")
    return limits


class _Watcher:
    def __init__(self, callback: Callable[..., Any]) -> None:
        self.callback, self.stopped = callback, False
        try:
            signature = inspect.signature(callback)
            self.names = list(signature.parameters)
            if self.names != ["intermediate_result"]:
                signature.bind(None)
        except TypeError:
            raise InputError("callback must take one argument: intermediate_result, or x") from None
        except ValueError:  # some built-ins have no signature
            self.names = []

    def __call__(self, result: Result) -> bool:
        try:
            if self.names == ["intermediate_result"]:
                answer = self.callback(intermediate_result=_report(result, stopped=False))
            else:
                answer = self.callback(result.x)
            self.stopped = bool(answer)
        except StopIteration:
            self.stopped = True
        return self.stopped


def _report(result: Result, stopped: bool) -> OptimizeResult:
    ending = "The callback stopped the search." if stopped else "The budget is spent."
    if result.feasible:
        status, message = int(stopped), f"{ending} x is the best feasible point found."
    elif result.violation == np.inf:
        status, message = (
            2,
            f"No feasible point was found: every value was NaN or infinite. {ending}",
        )
    else:
        status, message = 2, f"No feasible point was found: x violates the least. {ending}"
    return OptimizeResult(
        x=result.x,
        fun=result.f,
        success=status == 0,
        status=status,
        message=message,
        feasible=result.feasible,
        violation=result.violation,
        maxcv=float(np.max([0.0, *result.g, *abs(result.h)])),
        nfev=result.evaluations,
    )
