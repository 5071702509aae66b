"""scikit-learn estimators as decoders: the matrix is ``X``, and the estimate is ``coef_``."""

import inspect
import warnings
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from csbench._adapters.base import Adapted, AdaptedDecoder, can_be_option, dense_copy, subclass
from csbench._core.errors import InputError
from csbench._core.matrix import Matrix
from csbench._core.vector import SparseVector

_SPARSITY = "n_nonzero_coefs"
#: A problem that any estimator fits in a moment, and that cross-validation can split.
_TRIAL_SHAPE = (30, 4)


class _EstimatorDecoder(AdaptedDecoder):
    estimator: ClassVar[type]
    #: Parameters whose names cannot be those of options.
    fixed: ClassVar[dict[str, Any]]
    takes_sparse: ClassVar[bool]

    def _convert(self, A: Matrix, y: NDArray[Any]) -> Any:
        entries = self._entries(A, y)
        if isinstance(entries, np.ndarray) or not self.takes_sparse:
            return dense_copy(entries)
        from scipy import sparse

        # The older class narrows its indices to 32 bits, the only kind that scikit-learn takes.
        parts = entries.data, entries.indices, entries.indptr
        return sparse.csc_matrix(parts, entries.shape, copy=True)

    def _call(self, matrix: Any, b: NDArray[Any], told: dict[str, Any]) -> SparseVector:
        from sklearn.base import clone
        from sklearn.exceptions import ConvergenceWarning

        parameters = {**self.fixed, **dict(self)}
        if "k" in told and parameters[_SPARSITY] is None:
            parameters[_SPARSITY] = told["k"]
        estimator = self.estimator(**clone(parameters, safe=False))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            estimator.fit(matrix, b)
        estimate = SparseVector.from_dense(np.ravel(_coefficients(estimator)))
        if any(issubclass(warning.category, ConvergenceWarning) for warning in caught):
            return estimate.with_info(converged=False)
        return estimate


def is_estimator(given: Any) -> bool:
    return hasattr(given, "fit") and hasattr(given, "get_params")


def decoder_class(given: Any, name: str | None) -> type[Adapted]:
    """A decoder whose options are the estimator's parameters, set as they are in ``given``."""
    kind = given if isinstance(given, type) else type(given)
    try:
        estimator = given() if isinstance(given, type) else given
    except TypeError as error:
        raise InputError(f"{kind.__name__} needs arguments, so give an instance: {error}") from None
    values = estimator.get_params(deep=False)
    if "fit_intercept" in values:
        values["fit_intercept"] = False  # y = A x has none, and fitting one costs a measurement
    _try_out(kind, values)
    signature = inspect.signature(kind).parameters
    defaults = {key: getattr(signature.get(key), "default", None) for key in values}
    defaults = {k: None if v is inspect.Parameter.empty else v for k, v in defaults.items()}
    options = {key: value for key, value in values.items() if can_be_option(_EstimatorDecoder, key)}
    is_told_k = values.get(_SPARSITY, 0) is None and values.get("tol") is None
    return subclass(
        _EstimatorDecoder,
        name or kind.__name__,
        inspect.getdoc(kind),
        defaults,
        preset=options,
        estimator=kind,
        fixed={key: value for key, value in values.items() if key not in options},
        takes_sparse=_takes_sparse(estimator),
        uses=("k",) if is_told_k else (),
    )


def _try_out(kind: type, values: dict[str, Any]) -> None:
    """Refuse at once an estimator that has no coefficients, which shows only after a fit."""
    from sklearn.base import clone

    matrix = np.random.default_rng(0).standard_normal(_TRIAL_SHAPE)
    try:
        with warnings.catch_warnings(action="ignore"):
            estimator = kind(**clone(values, safe=False))
            estimator.fit(matrix, matrix[:, 0])
    except Exception:  # its options may suit only the real problem, whose trials will tell
        return
    _coefficients(estimator)


def _coefficients(estimator: Any) -> Any:
    fitted = getattr(estimator, "best_estimator_", estimator)
    if not hasattr(fitted, "coef_"):
        raise InputError(
            f"the estimator {type(estimator).__name__} has no coef_ after fitting, so it gives no "
            "estimate of x; use a linear model, or write a function that returns x"
        )
    return fitted.coef_


def _takes_sparse(estimator: Any) -> bool:
    try:
        return bool(estimator.__sklearn_tags__().input_tags.sparse)
    except AttributeError:
        return False
