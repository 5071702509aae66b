"""Two implementations of orthogonal matching pursuit that choose the same columns.

``scales`` brings the columns to unit norm. Each takes at most ``steps`` columns, stops once the
residual's norm is within ``radius``, and returns the positions of the columns that it chose.
"""

import math
import warnings
from typing import Any

import numpy as np
from scipy.linalg import get_blas_funcs

from csbench_baselines._linalg.any_columns import fit
from csbench_baselines._linalg.columns import Columns, DenseColumns
from csbench_baselines._linalg.operator_columns import MOST_ENTRIES
from csbench_baselines._linalg.system import EXACT_FIT, Array, largest

#: Equal magnitudes on a binary matrix make correlations vanish or tie exactly. Rounding would
#: settle a tie, and scikit-learn ends for good on choosing a column that is orthogonal to ``y``.
#: So both choose their columns for ``y`` plus a fixed pseudo-random vector of this norm.
_DITHER = 1e-10
#: Equal columns still tie. Shortening later columns by up to this share gives the first.
_TIE_BREAK = 1e-8
#: scikit-learn's bound on a squared pivot, below which a column counts as dependent.
_NEGLIGIBLE = float(np.finfo(float).eps)
#: Its bound on correlations is absolute too. Magnifying ``y`` lifts the dither far above it.
_MAGNIFICATION = 2.0**60
_FIRST_STEPS = 32
#: The most columns whose Cholesky factor is kept. Past them, each step refits by iterating.
_LARGEST_FACTOR = math.isqrt(2 * MOST_ENTRIES)
#: One pass over a dense matrix correlates it with so many likely columns.
_BATCH = 24
#: That pays once the matrix has outgrown the inner caches, and for more than a few steps.
_CACHED_ENTRIES, _FEW_STEPS = 2**17, 4


def with_scikit_learn(matrix: Any, scales: Array, y: Array, steps: int, radius: float) -> Array:
    """scikit-learn's ``orthogonal_mp``, on a dense copy with unit columns. Real systems only."""
    from sklearn.linear_model import orthogonal_mp

    y = _dithered(y) * _MAGNIFICATION
    dense = np.array(matrix, order="F") if isinstance(matrix, np.ndarray) else matrix.toarray("F")
    dense *= _tie_broken(scales)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Orthogonal matching pursuit ended prematurely")

        def run(count: int) -> tuple[Array, bool]:
            """The columns of so many steps, and whether no more steps are wanted."""
            x = orthogonal_mp(dense, y, n_nonzero_coefs=count).reshape(-1)
            support = np.flatnonzero(x)
            misfit = np.linalg.norm(y - dense[:, support] @ x[support]) / _MAGNIFICATION
            return support, count == steps or bool(misfit <= max(radius, _DITHER))

        if not radius:
            return np.flatnonzero(orthogonal_mp(dense, y, n_nonzero_coefs=steps, copy_X=False))
        # Both `tol` and `return_path` reserve an n by n array. So double the count until the fit is
        # good enough, and then get the path from the chosen columns alone, where it is the same.
        count = min(steps, _FIRST_STEPS)
        support, is_done = run(count)
        while not is_done:
            count = min(steps, 2 * count)
            support, is_done = run(count)
        if support.size < 2:
            return support
        chosen = dense[:, support]
        path = orthogonal_mp(chosen, y, n_nonzero_coefs=support.size, return_path=True)
    path = path.reshape(support.size, -1)
    misfits = np.linalg.norm(y[:, np.newaxis] - chosen @ path, axis=0) / _MAGNIFICATION
    good = np.flatnonzero(misfits <= max(radius, _DITHER))
    return support[path[:, good[0]] != 0] if good.size else support


def with_products(columns: Columns, scales: Array, y: Array, steps: int, radius: float) -> Array:
    """The same steps on the matrix in the form that it has, with a growing Cholesky factor."""
    y, scales = _dithered(y), _tie_broken(scales)
    pursuit: _Pursuit
    if isinstance(columns, DenseColumns) and columns.matrix.size > _CACHED_ENTRIES:
        pursuit = _DensePursuit(columns, scales, y, steps)
    else:
        pursuit = _Pursuit(columns, scales, y, steps)
    misfit = 1.0
    while pursuit.size < steps and misfit > max(radius, _DITHER):
        scores = pursuit.scores()
        best = int(scores.argmax())
        # A residual that is orthogonal to every column cannot be made smaller.
        if scores[best] <= EXACT_FIT * misfit or not pursuit.add(best):
            break
        misfit = float(np.linalg.norm(pursuit.residual))
    return pursuit.support[: pursuit.size]


class _Pursuit:
    """The least-squares fit to ``y`` on a growing set of unit columns."""

    def __init__(self, columns: Columns, scales: Array, y: Array, steps: int) -> None:
        self.columns, self.scales, self.y = columns, scales, y
        self.support, self.size = np.empty(steps, np.int64), 0
        self.x, self.residual = y[:0], y
        self._substitute = get_blas_funcs("tpsv", (y,))
        side = min(steps, _LARGEST_FACTOR)
        # The upper factor, packed by columns, so that growing it is appending to it.
        self._factor = np.empty(side * (side + 1) // 2, y.dtype)
        self._projections = np.empty(side, y.dtype)

    def scores(self) -> Array:
        """The size of each unit column's correlation with the residual."""
        scores = np.abs(self.columns.correlate(self.residual))
        scores *= self.scales
        return scores

    def add(self, column: int) -> bool:
        """Add a column and refit, unless it depends on those that were chosen."""
        size, factor = self.size, self._factor
        if column in self.support[:size]:
            return False
        self.support[size] = column
        chosen = self._chosen(self.support[: size + 1])
        if size >= _LARGEST_FACTOR:
            _, self.residual = fit(chosen, self.residual)
        else:
            atom = chosen.combine(np.eye(1, size + 1, size, self.y.dtype)[0])
            overlap = chosen.correlate(atom)
            above = self._substitute(size, factor, overlap[:size], trans=2) if size else overlap[:0]
            pivot = (overlap[size] - np.vdot(above, above)).real
            if pivot <= _NEGLIGIBLE:
                return False
            start = size * (size + 1) // 2
            factor[start : start + size], factor[start + size] = above, np.sqrt(pivot)
            self._projections[size] = np.vdot(atom, self.residual) / np.sqrt(pivot)
            self.x = self._substitute(size + 1, factor, self._projections[: size + 1])
            self.residual = self.y - chosen.combine(self.x)
        self.size += 1
        return True

    def _chosen(self, support: Array) -> Columns:
        return self.columns.take(support, self.scales[support])


class _DensePursuit(_Pursuit):
    """It gets the correlations from rows of the Gram matrix, without a pass over ``A`` each step.

    A pass is bound by the speed of memory, so it can compute many such rows for the price of a few.
    The columns that score highest now are the likeliest to be chosen next.
    """

    def __init__(self, columns: DenseColumns, scales: Array, y: Array, steps: int) -> None:
        super().__init__(columns, scales, y, steps)
        self._matrix = columns.matrix
        self._atoms = np.empty((columns.height, steps), y.dtype, order="F")
        self._first = scales * columns.correlate(y)
        self._scores = np.abs(self._first)
        # With more rows than these, reading them would cost as much as reading A.
        count = min(steps, columns.height // 2, _LARGEST_FACTOR) if steps > _FEW_STEPS else 0
        self._gram = np.empty((count, columns.width), y.dtype)
        self._ready: dict[int, Array] = {}

    def scores(self) -> Array:
        size = self.size
        if size > len(self._gram):
            return super().scores()
        if size:
            newest = int(self.support[size - 1])
            if newest not in self._ready:
                self._compute_rows(min(_BATCH, 2 * (len(self._gram) - size) + 1))
            self._gram[size - 1] = self._ready.pop(newest)
            self._scores = np.abs(self._first - self.x @ self._gram[:size])
        return self._scores

    def _compute_rows(self, count: int) -> None:
        """Compute the rows of the best columns that have none, and forget the unlikely ones."""
        likely = largest(self._scores, 4 * _BATCH)
        likely = likely[np.argsort(-self._scores[likely], kind="stable")].tolist()
        self._ready = {column: self._ready[column] for column in likely if column in self._ready}
        newest = int(self.support[self.size - 1])
        missing = [column for column in likely if column not in self._ready and column != newest]
        batch = np.array([newest, *missing[: count - 1]])
        atoms = self._matrix[:, batch] * self.scales[batch]
        rows = (atoms.conj().T @ self._matrix).conj() * self.scales
        self._ready.update(zip(batch.tolist(), rows, strict=True))

    def _chosen(self, support: Array) -> Columns:
        self._atoms[:, self.size] = self._matrix[:, support[-1]] * self.scales[support[-1]]
        return DenseColumns(self._atoms[:, : support.size])


def _dithered(y: Array) -> Array:
    dither = np.random.default_rng(0).normal(size=y.size)
    return np.asarray(y + _DITHER / np.linalg.norm(dither) * dither)


def _tie_broken(scales: Array) -> Array:
    return np.asarray(scales * np.linspace(1, 1 - _TIE_BREAK, scales.size))
