"""A linear or integer program of many columns, solved by OR-Tools a few columns at a time.

With squares in its objective, PIQP solves it whole, by an interior-point method.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import piqp
from ortools.linear_solver.python import model_builder_helper as builder
from scipy import sparse

from entirematch.arrays import Floats, Ints, Mask
from entirematch.matching.roundoff import ordered_dot

_TOLERANCE = 1e-6  # a gain that is only the solver's rounding
_ENTERING = 3000  # columns opened at a time: more gives fewer rounds, each of them slower

# Effort is counted in nodes, never in seconds, so that a busy machine gives the same match.
_LINEAR_SETTINGS = (
    "use_dual_simplex: true perturb_costs_in_dual_simplex: true use_preprocessing: false"
)
_INTEGER_SETTINGS = """limits/totalnodes = {nodes}
limits/absgap = {gap}
separating/maxroundsroot = 3
separating/maxrounds = 0
presolving/maxrestarts = 0
branching/pscost/priority = 100000"""
_INTERIOR_SETTINGS = {
    "eps_abs": 1e-5,
    "eps_rel": 1e-8,
    "eps_duality_gap_rel": 1e-7,
    "max_iter": 150,
}


class Effort(NamedTuple):
    """When branch and bound may stop."""

    gap: float  # stop when the best solution is proved within this much of the optimum
    nodes: int = 150


_NO_EFFORT = Effort(0.0)


@dataclass(frozen=True)
class Relaxed:
    """The solution of a linear relaxation, with its duals."""

    values: Floats
    duals: Floats
    reduced_costs: Floats
    bound: float  # on the whole program, by weak duality
    opened: Mask


@dataclass(frozen=True)
class Program:
    """Minimise `objective @ x` with `low <= matrix @ x <= high` and `least <= x <= most`."""

    matrix: sparse.csc_array
    low: Floats
    high: Floats
    least: Floats
    most: Floats
    choice: Mask  # the columns that sifting may close

    def relax(
        self, objective: Floats, start: Floats, opened: Mask, sift: bool = True
    ) -> Relaxed | None:
        """Sifting: solve on the opened columns, open those that would help, and repeat.

        The others stay at `start`, which must be at their bounds.
        """
        opened = opened.copy()
        values = start
        last = np.inf
        batch = max(_ENTERING, len(start) // 40)
        while (solved := self._solve(objective, values, opened)) is not None:
            values, duals = solved
            reduced = objective - duals @ self.matrix
            value = ordered_dot(objective, values)
            best = np.where(reduced > 0, self.least, self.most)
            gain = np.where(opened, 0.0, reduced * (values - best))
            entering = np.flatnonzero(gain > _TOLERANCE)
            floor = np.minimum(objective * self.least, objective * self.most).sum()
            at_floor = value <= floor + _TOLERANCE
            if not sift or at_floor or not len(entering) or gain.sum() < 1e-5 * abs(value):
                sides = np.where(duals > 0, self.low, self.high)[duals != 0]
                bound = ordered_dot(duals[duals != 0], sides) + ordered_dot(reduced, best)
                return Relaxed(values, duals, reduced, value if at_floor else bound, opened)
            if value < last - _TOLERANCE:
                # Close the choices most firmly made. Only after progress, so that it cannot cycle.
                firm = np.flatnonzero(opened & self.choice & (values == best) & (reduced != 0))
                opened[firm[np.argsort(np.abs(reduced[firm]), kind="stable")[batch:]]] = False
            last = value
            opened[entering[np.argsort(-gain[entering], kind="stable")[:batch]]] = True
        return None

    def round(
        self,
        objective: Floats,
        start: Floats,
        opened: Mask,
        whole: Mask,
        effort: Effort,
        hint: Floats | None = None,
    ) -> Floats | None:
        """The best point found with the `whole` columns at whole numbers, if any was."""
        solved = self._solve(objective, start, opened, whole, effort, hint)
        return None if solved is None else np.where(whole, np.round(solved[0]), solved[0])

    def least_squares(self, objective: Floats, squares: Floats) -> Floats | None:
        """The optimum with `squares @ x**2` added to the objective, or None if none was found."""
        free = self.least < self.most
        values = np.where(free, 0.0, self.least)
        fixed, part = self.matrix @ values, sparse.csr_matrix(self.matrix[:, free])
        used = np.diff(part.indptr) > 0
        equal, ranged = used & (self.low == self.high), used & (self.low < self.high)
        low, high = self.low - fixed, self.high - fixed
        solver = piqp.SparseSolver()
        for name, setting in _INTERIOR_SETTINGS.items():
            setattr(solver.settings, name, setting)
        solver.setup(
            sparse.diags(2 * squares[free], format="csc"),
            objective[free],
            part[equal].tocsc(),
            low[equal],
            part[ranged].tocsc(),
            low[ranged],
            high[ranged],
            self.least[free],
            self.most[free],
        )
        if solver.solve() != piqp.PIQP_SOLVED:
            return None
        values[free] = solver.result.x
        return np.asarray(np.clip(values, self.least, self.most))

    def _solve(
        self,
        objective: Floats,
        start: Floats,
        opened: Mask,
        whole: Mask | None = None,
        effort: Effort = _NO_EFFORT,
        hint: Floats | None = None,
    ) -> tuple[Floats, Floats] | None:
        values = np.where(opened, 0.0, start)
        fixed, part = self.matrix @ values, sparse.csr_matrix(self.matrix[:, opened])
        rows = np.diff(part.indptr) > 0
        model = builder.ModelBuilderHelper()
        model.fill_model_from_sparse_data(
            self.least[opened],
            self.most[opened],
            objective[opened],
            (self.low - fixed)[rows],
            (self.high - fixed)[rows],
            part[rows],
        )
        for column in np.flatnonzero(whole[opened]) if whole is not None else ():
            model.set_var_integrality(int(column), True)
        for position, value in enumerate(hint[opened]) if hint is not None else ():
            model.add_hint(position, value)
        # GLOP's defaults are slower here, but get through where the others lose precision.
        tries = [_LINEAR_SETTINGS, ""]
        if whole is not None:
            tries = [_INTEGER_SETTINGS.format(nodes=effort.nodes, gap=effort.gap)]
        for settings in tries:
            solver = builder.ModelSolverHelper("glop" if whole is None else "scip")
            solver.set_solver_specific_parameters(settings)
            solver.solve(model)
            if solver.has_solution():
                break
        else:
            return None
        values[opened] = solver.variable_values()
        duals = np.zeros(len(rows))
        if whole is None:
            duals[rows] = solver.dual_values()
            duals[np.isinf(np.where(duals > 0, self.low, self.high))] = 0.0
        return values, duals


class Builder:
    """Gathers a program's rows, columns and entries. Each call returns the new indices."""

    def __init__(self) -> None:
        self._entries: list[list[np.ndarray]] = []
        self._rows: list[Floats] = []
        self._columns: list[Floats] = []

    def columns(
        self,
        count: int,
        most: np.ndarray | float,
        least: float = 0.0,
        start: np.ndarray | float = 0.0,
    ) -> Ints:
        """Add variables with these bounds and starting values."""
        self._columns.append(np.column_stack([np.zeros(count) + v for v in (least, most, start)]))
        return np.arange(count) + sum(map(len, self._columns[:-1]))

    def rows(self, count: int, low: Floats | float = 0.0, high: Floats | float = 0.0) -> Ints:
        """Add constraints with these bounds."""
        self._rows.append(np.column_stack([np.zeros(count) + low, np.zeros(count) + high]))
        return np.arange(count) + sum(map(len, self._rows[:-1]))

    def put(self, rows: Ints, columns: Ints, values: np.ndarray | float) -> None:
        """Set coefficients of the constraint matrix. The arguments are broadcast."""
        row, column, value = np.broadcast_arrays(rows, columns, values)
        used = value != 0
        self._entries.append(
            [row[used].astype(np.int32), column[used].astype(np.int32), value[used]]
        )

    def finish(self, choices: int) -> tuple[Program, Floats]:
        """The program, and its columns' starting values."""
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        rows, columns = np.concatenate(self._rows), np.concatenate(self._columns)
        matrix = sparse.csc_array((value, (row, column)), shape=(len(rows), len(columns)))
        least, most, start = columns.T.copy()
        low, high = rows.T.copy()
        return Program(matrix, low, high, least, most, np.arange(len(most)) < choices), start
