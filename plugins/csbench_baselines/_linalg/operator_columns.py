"""``Columns`` for a matrix known only by its products: see ``Matrix.operator_system``."""

from typing import Any, Self

import numpy as np

from csbench_baselines._linalg.columns import Array, Columns, DenseColumns

#: No solver keeps more computed entries than this, whatever the size of the problem: 134 MB.
MOST_ENTRIES = 2**24
#: Up to this many entries, column norms are worth one product a row, which makes them exact.
_EXACT_NORMS = 2**25


class OperatorColumns(Columns):
    """Some columns of an operator, each times a factor. Taking columns computes nothing.

    ``combine`` and ``correlate`` cost one product. The methods that need entries cost one for each
    column.
    """

    def __init__(
        self, operator: Any, chosen: Array | None = None, factors: Array | float = 1.0
    ) -> None:
        self.operator, self._chosen, self._factors = operator, chosen, factors
        self.height = operator.shape[0]
        self.width = operator.shape[1] if chosen is None else chosen.size
        self.dtype = operator.dtype

    def combine(self, x: Array) -> Array:
        if self._chosen is None:
            return np.asarray(self.operator.matvec(x))
        spread = np.zeros(self.operator.shape[1], self.dtype)
        np.add.at(spread, self._chosen, self._factors * x)
        # An operator may hand back a buffer that it uses again.
        return np.array(self.operator.matvec(spread))

    def correlate(self, residual: Array) -> Array:
        correlations = np.asarray(self.operator.rmatvec(residual))
        if self._chosen is None:
            return correlations
        return np.asarray(np.conj(self._factors) * correlations[self._chosen])

    def take(self, chosen: Array, factors: Array | None = None) -> Self:
        product = np.ones(chosen.size) if factors is None else factors
        if self._chosen is None:
            return type(self)(self.operator, chosen, product)
        own = np.broadcast_to(self._factors, self.width)[chosen]
        return type(self)(self.operator, self._chosen[chosen], own * product)

    def materialised(self) -> DenseColumns:
        chosen = np.arange(self.width) if self._chosen is None else self._chosen
        return DenseColumns(np.asfortranarray(self.operator.columns(chosen) * self._factors))

    def norms(self) -> Array:
        """For the whole of a large operator, these are estimates."""
        if self._chosen is not None:
            return self.materialised().norms()
        if self.height * self.width > _EXACT_NORMS:
            return np.asarray(self.operator.column_norms())
        squares = np.zeros(self.width)
        for row in range(self.height):
            squares += np.abs(self.correlate(np.eye(1, self.height, row, self.dtype)[0])) ** 2
        return np.sqrt(squares)

    def gram(self) -> Array:
        return self.materialised().gram()

    def add_outer(self, weights: Array, lower: Array) -> None:
        self.materialised().add_outer(weights, lower)

    def split_rows(self) -> Any:
        return self.materialised().split_rows()


class CachedColumns(OperatorColumns):
    """An operator whose columns are computed when they are first taken, and then kept."""

    def __init__(self, operator: Any) -> None:
        super().__init__(operator)
        self._known: dict[int, Array] = {}

    def take(self, chosen: Array, factors: Array | None = None) -> Any:
        indices = chosen.tolist()
        if len(self._known) * self.height > MOST_ENTRIES:
            self._known = {index: self._known[index] for index in self._known.keys() & indices}
        entries = np.empty((self.height, chosen.size), self.dtype, order="F")
        for place, index in enumerate(indices):
            if index not in self._known:
                self._known[index] = self.operator.columns(chosen[place : place + 1])[:, 0]
            entries[:, place] = self._known[index]
        if factors is not None:
            entries *= factors
        return DenseColumns(entries)
