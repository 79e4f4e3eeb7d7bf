"""A thin way to write cone programs for Clarabel."""

from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from ccaa_opt.ndarrays import Complexes, Floats

Affine = tuple[sparse.csr_array, Floats]
"""A matrix over all the variables, and a constant."""


@dataclass(frozen=True, eq=False)
class Answer:
    """What Clarabel found."""

    x: dict[str, Floats]
    dual: Floats
    least: float
    """The dual objective: where `solved`, no point within the cones is lower."""
    solved: bool
    infeasible: bool
    iterations: int

    def multipliers(self, rows: slice) -> Complexes:
        """Return the complex multiplier of each of the rows that `Program.moduli` added."""
        return np.asarray(-self.dual[rows].reshape(-1, 3)[:, 1:] @ [1, 1j])


class Program:
    """Constraints on named blocks of variables, of the given `widths`."""

    def __init__(self, **widths: int) -> None:
        self.widths = widths
        self._rows: list[Affine] = []
        self._cones: list[Any] = []

    def affine(self, constant: Floats | float = 0.0, **parts: Any) -> Affine:
        """Return the expression `constant + sum(parts[name] @ x[name])`."""
        given = {name: sparse.csr_array(part) for name, part in parts.items()}
        count = next(iter(given.values())).shape[0]
        row = [given.get(name, sparse.csr_array((count, n))) for name, n in self.widths.items()]
        return sparse.hstack(row, format="csr"), np.zeros(count) + constant

    def zero(self, expression: Affine) -> None:
        """Require `expression` to be 0."""
        self._add([clarabel.ZeroConeT(len(expression[1]))], [expression])

    def positive(self, expression: Affine) -> None:
        """Require `expression` to be 0 or more."""
        self._add([clarabel.NonnegativeConeT(len(expression[1]))], [expression])

    def norm(self, limit: Affine, vector: Affine) -> slice:
        """Require `norm(vector) <= limit`, and return the rows of this constraint."""
        return self._add([clarabel.SecondOrderConeT(1 + len(vector[1]))], [limit, vector])

    def moduli(self, limit: Affine, name: str, values: Any) -> slice:
        """Require `abs(values @ x[name]) <= limit` row by row, and return the rows."""
        parts = [limit, *(self.affine(0.0, **{name: part}) for part in (values.real, values.imag))]
        matrix, constant = _joined(parts)
        order = np.arange(len(constant)).reshape(3, -1).T.ravel()
        cones = [clarabel.SecondOrderConeT(3)] * values.shape[0]
        return self._add(cones, [(matrix[order], constant[order])])

    def minimise(self, linear: dict[str, Any], squares: dict[str, Any], within: float) -> Answer:
        """Minimise the sum of `linear * x + squares * x ** 2 / 2`, to a gap of `within`."""
        q, p = (
            np.concatenate([np.zeros(n) + costs.get(name, 0.0) for name, n in self.widths.items()])
            for costs in (linear, squares)
        )
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.max_iter = False, 1, 80
        settings.tol_gap_abs = settings.tol_gap_rel = within
        matrix, constant = _joined(self._rows)
        quadratic = sparse.csc_matrix(sparse.diags_array(p))
        found = clarabel.DefaultSolver(
            quadratic, q, sparse.csc_matrix(-matrix), constant, self._cones, settings
        ).solve()
        blocks = np.split(np.array(found.x), np.cumsum(list(self.widths.values()))[:-1])
        status = str(found.status)
        return Answer(
            x=dict(zip(self.widths, blocks, strict=True)),
            dual=np.array(found.z),
            least=found.obj_val_dual,
            solved=status == "Solved",
            infeasible="Infeasible" in status or not np.isfinite(found.x).all(),
            iterations=found.iterations,
        )

    def _add(self, cones: list[Any], parts: list[Affine]) -> slice:
        first = sum(len(constant) for _, constant in self._rows)
        self._rows.append(_joined(parts))
        self._cones += cones
        return slice(first, first + len(self._rows[-1][1]))


def _joined(parts: list[Affine]) -> Affine:
    matrices, constants = zip(*parts, strict=True)
    return sparse.vstack(matrices, format="csr"), np.concatenate(constants)
