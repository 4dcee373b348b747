"""The ratio of two Kaplan-Meier risks measured on the same subjects."""

import numpy as np

from hipcea.errors import FitError


def paired_risk_ratio(
    time: np.ndarray, event: np.ndarray, other_time: np.ndarray, other_event: np.ndarray
) -> tuple[float, float]:
    """At the end of follow-up, with a standard error that allows for the events they share."""
    (top, own), (bottom, other) = _risk(time, event), _risk(other_time, other_event)
    return top / bottom, float(top / bottom * np.linalg.norm(own / top - other / bottom))


def _risk(time: np.ndarray, event: np.ndarray) -> tuple[float, np.ndarray]:
    """One minus Kaplan-Meier, and each subject's influence on it (Reid 1981)."""
    if not event.any():
        raise FitError("there are no events. Widen the cohort, or lengthen its follow-up.")
    _, at, leaving = np.unique(time, return_inverse=True, return_counts=True)
    at_risk, events = leaving[::-1].cumsum()[::-1], np.bincount(at, event)
    survival = float(np.prod(1 - events / at_risk))
    left = np.maximum(at_risk - events, 1)
    return 1 - survival, survival * (event / left[at] - np.cumsum(events / at_risk / left)[at])
