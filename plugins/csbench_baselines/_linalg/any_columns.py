"""For solvers that run on stored matrices and on operators alike."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsmr

from csbench.kernels import compiled
from csbench_baselines._linalg.columns import Array, Columns, DenseColumns, as_columns
from csbench_baselines._linalg.least_squares import least_squares
from csbench_baselines._linalg.operator_columns import MOST_ENTRIES, OperatorColumns
from csbench_baselines._linalg.system import EXACT_FIT, System

#: Beside the longest column, a norm this small is what rounding leaves of an empty one.
_EMPTY = 1e-14
#: Outside these bounds, the squares of entries overflow or vanish.
_SAFE_NORMS = (1e-120, 1e120)
#: An iterative fit takes about as many products as computing this many columns does.
_FEW_COLUMNS = 64
_FIT_STEPS = 1000
#: Past this many entries, a pass over a dense matrix is bound by the speed of memory.
CACHED_ENTRIES = 2**17


def columns_of(system: System) -> Columns:
    """The system's matrix, in the form in which it came."""
    if isinstance(system.matrix, LinearOperator):
        return OperatorColumns(system.matrix)
    return as_columns(system.matrix)


def unit_scales(columns: Columns, norms: Array | None = None) -> Array:
    """The factor that gives each column norm 1; 0 for an empty one, which then is never chosen."""
    with np.errstate(over="ignore"):
        norms = columns.norms() if norms is None else norms
    is_safe = _SAFE_NORMS[0] < norms.max() < _SAFE_NORMS[1]
    if not (is_safe or isinstance(columns, OperatorColumns)):
        probe = np.random.default_rng(0).normal(size=columns.height).astype(columns.dtype)
        gain = float(np.abs(columns.correlate(probe)).max()) or 1.0
        everything = np.arange(columns.width)
        norms = gain * columns.take(everything, np.full(columns.width, 1 / gain)).norms()
    present = norms > _EMPTY * norms.max()
    return np.asarray(np.divide(1.0, norms, out=np.zeros(norms.size), where=present))


def unit_scales_and_correlations(columns: Columns, y: Array) -> tuple[Array, Array]:
    """``unit_scales`` and the unit columns' correlations with ``y``; if dense, from one pass."""
    if isinstance(columns, DenseColumns) and columns.matrix.size > CACHED_ENTRIES:
        matrix = columns.matrix
        if matrix.flags.f_contiguous and not np.iscomplexobj(matrix):
            squares, correlations = np.empty((2, columns.width))
            _squares_and_correlations(matrix.T, y, squares, correlations)
            scales = unit_scales(columns, np.sqrt(squares))
            return scales, scales * correlations
    scales = unit_scales(columns)
    return scales, scales * columns.correlate(y)


@compiled(fastmath={"reassoc", "contract"})
def _squares_and_correlations(atoms: Array, y: Array, squares: Array, correlations: Array) -> None:
    for column in range(len(atoms)):
        square = correlation = 0.0
        for row in range(y.size):
            square += atoms[column, row] ** 2
            correlation += atoms[column, row] * y[row]
        squares[column], correlations[column] = square, correlation


def fit(part: Columns, y: Array, accuracy: float = EXACT_FIT / 1000) -> tuple[Array, Array]:
    """The coefficients that fit ``y`` best, and the residual, in bounded memory.

    Many columns are fitted iteratively, to this ``accuracy`` relative to ``y``.
    """
    if isinstance(part, OperatorColumns) and part.width:
        if part.width <= _FEW_COLUMNS and part.width * part.height <= MOST_ENTRIES:
            return least_squares(part.materialised(), y)
    elif part.width**2 <= MOST_ENTRIES:
        return least_squares(part, y)
    operator = LinearOperator(
        (part.height, part.width), part.combine, part.correlate, dtype=y.dtype
    )
    x = lsmr(operator, y, atol=accuracy, btol=accuracy, maxiter=_FIT_STEPS)[0].astype(y.dtype)
    return x, y - part.combine(x)
