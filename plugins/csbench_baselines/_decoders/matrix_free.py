"""The choice between a matrix's entries and its products, for decoders that can use either."""

from contextlib import suppress

import numpy as np

import csbench
from csbench_baselines._linalg.system import Array, System

#: A matrix of up to this many entries is materialised: 134 MB. Its column norms are then exact,
#: and its columns cost nothing.
_SMALL = 2**24
#: A transform with orthogonal rows is quicker on products from this size on.
_SMALL_TRANSFORM = 2**22


def materialise_if_small(A: csbench.Matrix, *, needs_norms: bool) -> bool:
    """Materialise ``A``, if that serves the decoder better than products do. Say if it was."""
    entries = A.entries()
    if entries > _SMALL:
        return False
    if entries > _SMALL_TRANSFORM and not needs_norms:
        operator, _ = A.operator_system(np.zeros(A.rows))
        if operator.entries is None and operator.row_norm:
            return False
    # The user's limit on entries may be lower than ours.
    with suppress(csbench.InputError):
        A.to_matrix()
        return True
    return False


def system_of(A: csbench.Matrix, y: Array, noise_std: float, *, needs_norms: bool) -> System:
    """The system with entries if ``A`` is small or stored anyway, or else with an operator."""
    if materialise_if_small(A, needs_norms=needs_norms):
        return System.of(A, y, noise_std)
    return System.of_products(A, y, noise_std)
