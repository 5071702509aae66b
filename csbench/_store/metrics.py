"""What stored results say of their metrics, and what older or barer results leave out."""

from csbench._store.record import MetricRecord

#: Format 1 stored no titles. These are the ones that its reports showed.
_FORMAT_1_TITLES = {
    "success": "Success rate",
    "support_exact": "Rate of exact support",
    "relative_l2": "Relative L2 error",
    "relative_l1": "Relative L1 error",
    "max_error": "Largest error",
    "psnr": "PSNR (dB)",
}


def metric_title(metric: MetricRecord) -> str:
    """The title that the metric gave itself, or else one made from its column."""
    plain = metric.column.replace("_", " ").capitalize()
    return metric.title or _FORMAT_1_TITLES.get(metric.column, plain)
