"""Tipping and Faul's coordinate ascent on the marginal likelihood, which is also called evidence.

A column in use has a ridge: the noise variance over its entry's prior variance. The evidence
depends on one column only through its sparsity ``s`` and its quality ``q``, and is largest at the
ridge ``s^2 / (|q|^2 / noise - s)`` if that is positive, and otherwise without the column.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg

from csbench.linalg import Groups
from csbench_bayesian._system import Array, Step, System, magnitudes, powers

#: A step that gains fewer nats than this is not taken.
_LEAST_GAIN = 0.01
#: A column with less than this share of its energy outside those in use depends on them.
_DEPENDENT = 1e-9
#: At most this share of the rows is used, so that a close fit is no accident.
_FULLEST = 0.8
#: The noise estimate is renewed after this share of the rows in new columns, and this many steps
#: for each of them. A pool holds this many candidates for each.
_NEW_SHARE, _STEPS_EACH, _CANDIDATES_EACH = 0.04, 4, 8
#: It has stalled when so many rounds fail to shrink the noise estimate to this share.
_PATIENCE, _PROGRESS = 5, 0.95
#: When no column is wanted at the estimated noise, that is lowered by this factor.
_COOLING = 0.3
#: A pool has at least this many candidates.
_FEWEST_CANDIDATES = 150
#: And this many groups, however large they are.
_FEWEST_GROUPS = 4
#: Steps toward the best variance of a group.
_SCORING_STEPS = 4
#: A bold search takes up to so many new columns in a pool, and holds this multiple of the rows.
_BOLD_BATCH, _BOLD_FULLEST = 40, 4


#: Given a number of columns, the energy that they must explain on average, in each vector.
Bar = Callable[[Any], Any]


def _evidence(s: Array, ratio: Array, ridges: Array) -> Array:
    """Twice the log evidence of one vector with a column at this ridge, over that without."""
    return np.asarray(ratio * s / (s + ridges) - np.log1p(s / ridges))


class Pool:
    """The evidence on a few columns, kept up to date by rank-one changes.

    The table is the Gram matrix of the columns and ``y``, swept on the columns in use. For those it
    holds the posterior mean and minus the covariance; for the others, ``q`` and ``s``.
    """

    def __init__(self, columns: Array, y: Array, ridges: Array) -> None:
        """The first ``ridges.size`` columns are in use."""
        used, stacked = ridges.size, np.column_stack([columns, y])
        table = np.asfortranarray(stacked.conj().T @ stacked)
        if used:
            inverse = np.linalg.inv(table[:used, :used] + np.diag(ridges))
            slopes = inverse @ table[:used, used:]
            table[used:, used:] -= table[used:, :used] @ slopes
            table[:used, :used] = -inverse
            table[:used, used:], table[used:, :used] = slopes, slopes.conj().T
        size, self._vectors = columns.shape[1], y.size // len(y)
        # These two are views, which follow the table as it changes.
        self._table, self._diagonal = table, table.diagonal()[:size].real
        self._last = table[:size, size:] if y.ndim > 1 else table[:size, size]
        self._add_outer = linalg.get_blas_funcs("gerc" if np.iscomplexobj(y) else "ger", (table,))
        self.ridges = np.append(ridges, np.zeros(columns.shape[1] - used))
        self.in_use = np.arange(self.ridges.size) < used

    def means(self) -> Array:
        """The posterior means of the columns in use."""
        return np.asarray(self._last[self.in_use])

    def freedom(self) -> float:
        """How many values of each vector the data determine."""
        return float(np.sum((1 + self.ridges * self._diagonal)[self.in_use]))

    def step(self, noise: float, bar: Bar, may_add: bool) -> bool:
        """Take the best step, if any gains. A column must explain more than the bar to be used."""
        s, energy, present = self._standing(self._diagonal, self._last, noise)
        wanted = (energy > max(noise, bar(1))) & (s > _DEPENDENT) & (self.in_use | may_add)
        ratio = np.where(wanted, energy / noise, 1.0)
        gains = np.where(self.in_use & ~wanted, np.inf, ratio - 1 - np.log(ratio) - present)
        i = int(gains.argmax())
        if gains[i] * self._vectors < 2 * _LEAST_GAIN:
            return False
        self._set(i, s[i] / (ratio[i] - 1) if wanted[i] else None)
        return True

    def _standing(self, diagonal: Array, last: Array, noise: float) -> tuple[Array, Array, Array]:
        """Each column's ``s``, its ``|q|^2 / s``, and twice the log evidence that it now adds."""
        variances = np.where(self.in_use, -diagonal, 1.0)
        s = np.maximum(np.where(self.in_use, 1 / variances - self.ridges, diagonal), _DEPENDENT / 2)
        energy = powers(last) / variances**2 / s
        return s, energy, _evidence(s, energy / noise, np.where(self.in_use, self.ridges, np.inf))

    def _set(self, i: int, ridge: float | None) -> None:
        table, column = self._table, self._table[:, i].copy()
        if self.in_use[i] and ridge is not None:
            change = ridge - self.ridges[i]
            self._add_outer(
                change / (1 - change * column[i].real), column, column, a=table, overwrite_a=True
            )
        else:
            pivot = column[i].real + (ridge or 0.0)
            self._add_outer(-1 / pivot, column, column, a=table, overwrite_a=True)
            table[:, i] = column / (-pivot if ridge is None else pivot)
            table[i] = table[:, i].conj()
            table[i, i] = -1 / pivot - self.ridges[i]
        self.in_use[i], self.ridges[i] = ridge is not None, ridge or 0.0


class BlockPool(Pool):
    """A pool in which the columns of a group share one ridge.

    Along the eigenvectors of its block of the table, a group is so many independent columns.
    """

    def __init__(self, columns: Array, y: Array, ridges: Array, labels: Array) -> None:
        super().__init__(columns, y, ridges)
        self._groups = groups = Groups(labels, labels.size)
        order = np.argsort(groups.labels, kind="stable")
        sizes = groups.sizes[groups.labels[order]]
        #: For each size, the columns of those groups, a row for each.
        self._blocks = [order[sizes == size].reshape(-1, size) for size in np.unique(sizes)]

    def step(self, noise: float, bar: Bar, may_add: bool) -> bool:
        total, labels = self._groups.sum, self._groups.labels
        diagonal, last = np.empty(labels.size), self._last.reshape(labels.size, -1).copy()
        for block in self._blocks:
            diagonal[block], axes = np.linalg.eigh(self._table[block[:, :, None], block[:, None]])
            last[block] = axes.conj().mT @ last[block]
        s, energy, present = self._standing(diagonal, last, noise)
        is_free = s > _DEPENDENT
        ratio, variances = np.where(is_free, energy / noise, 1.0), np.zeros(labels.size)
        for _ in range(_SCORING_STEPS):  # Fisher's scoring; for one column, the first is exact
            weights = s / (1 + s * variances) ** 2
            best = np.maximum(total(weights * (ratio - 1)) / total(weights * s), 0)
            variances = best[labels]
        counts, used = np.maximum(total(1.0 * is_free), 1), total(1.0 * self.in_use) > 0
        wanted = (best > 0) & (total(energy * is_free) > counts * bar(counts)) & (used | may_add)
        ridges = np.divide(1, best, out=np.full(best.size, np.inf), where=wanted)
        gains = total(is_free * (_evidence(s, ratio, ridges[labels]) - present))
        gains[used & ~wanted] = np.inf
        group = int(gains.argmax())
        if gains[group] * self._vectors < 2 * _LEAST_GAIN:
            return False
        for i in np.flatnonzero(labels == group):
            self._set(int(i), ridges[group] if wanted[group] else None)
        return True


def _candidates(system: System, residual: Array, support: Array, count: int) -> Array:
    """About so many columns not in use, from the groups most correlated with the residual."""
    scores, groups = magnitudes(system.correlate(residual)), system.groups
    scores[support] = 0
    if groups:
        scores = groups.norms(scores) / np.sqrt(groups.sizes)
        count = max(math.ceil(count / groups.sizes.mean()), _FEWEST_GROUPS)
    new = np.argpartition(-scores, min(count, scores.size) - 1)[:count]
    new = np.sort(new[scores[new] > 0])
    new = groups.members(new) if groups else new
    return np.asarray(new[system.norms[new] > 0])


def maximise(
    system: System, most_rounds: int, report: Step, *, boldly: bool
) -> tuple[Array, Array, int]:
    """The columns in use, their posterior means, and the number of pools that it took.

    A bold search may use more columns than there are rows, from which the right ones can emerge.
    """
    rows, residual, groups = system.rows, system.y, system.groups
    support, ridges, means = np.arange(0), np.zeros(0), system.y[:0]
    columns = np.zeros((rows, 0), system.y.dtype)
    floor = max(system.noise, system.exact_fit**2 / system.y.size)
    luck = (1 if np.iscomplexobj(residual) else 2) * math.log(system.n)

    def bar(size: Any) -> Any:
        # Pure noise gives the luckiest of n columns that much, and each further value about 1.
        further = size * system.vectors - 1
        return (luck + further + (2 * luck * further) ** 0.5) * floor / (further + 1)

    fullest = system.n if rows >= system.n else max(int(_FULLEST * rows), 1)
    batch, steps_each = math.ceil(_NEW_SHARE * rows), _STEPS_EACH
    if boldly:
        fullest, batch, steps_each = _BOLD_FULLEST * rows, min(rows, _BOLD_BATCH), 2 * _STEPS_EACH
    noise, mark, idle, rounds = max(1 / system.y.size, floor), math.inf, 0, 0
    while rounds < most_rounds and idle < _PATIENCE:
        rounds += 1
        count = max(_CANDIDATES_EACH * batch, _FEWEST_CANDIDATES)
        new = _candidates(system, residual, support, count)
        indices, columns = (
            np.append(support, new),
            np.hstack([columns, system.take(new).to_array()]),
        )
        if not indices.size:
            break
        try:
            if groups and groups.sizes.size < system.n:
                pool: Pool = BlockPool(columns, system.y, ridges, groups.labels[indices])
            else:
                pool = Pool(columns, system.y, ridges)
        except np.linalg.LinAlgError:
            break  # the columns in use are dependent, and their ridges have sunk below rounding
        most, steps = min(support.size + batch, fullest), 0
        while steps < steps_each * batch and pool.step(noise, bar, int(pool.in_use.sum()) < most):
            steps += 1
        support, columns, means = indices[pool.in_use], columns[:, pool.in_use], pool.means()
        report(partial(system.signal, support, means))
        residual = system.y - columns @ means
        spare = max(rows - pool.freedom(), 1) * system.vectors
        estimate = max(np.vdot(residual, residual).real / spare, floor)
        if not steps and (noise == floor or support.size >= fullest):
            break
        # At a local maximum, the residual is still more than the stated noise can explain.
        if support.size < most and estimate > _PROGRESS * noise:
            estimate = max(_COOLING * noise, floor)
        # The prior variances stay as they are.
        ridges, noise = pool.ridges[pool.in_use] * estimate / noise, estimate
        mark, idle = (noise, 0) if noise < _PROGRESS * mark else (mark, idle + 1)
    return support, means, rounds
