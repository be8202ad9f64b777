"""Holding a summary's estimates to what their measures declare: the certain bounds, and the targets."""

from __future__ import annotations

from dataclasses import replace

from wedgespark.measures.catalog import measure_of
from wedgespark.measures.catalog.certainties import Certainties
from wedgespark.measures.catalog.measure import EstimateName
from wedgespark.measures.options import Options
from wedgespark.results.figures import F, with_estimates
from wedgespark.stats.estimate import Estimate, at_stricter_level, cut, error_of

_ROUNDING = 1 + 1e-9


def within_certain_bounds(summary: F) -> F:
    certain = Certainties(summary)
    bounded = with_estimates(summary, lambda which, estimate: cut(estimate, *measure_of(which).bounds(which, certain)))

    def agreeing(which: EstimateName, estimate: Estimate) -> Estimate:
        derived = measure_of(which).derived_from(which, bounded)
        return estimate if derived is None else replace(derived, target_met=estimate.target_met)

    return with_estimates(bounded, agreeing)


def at_level(summary: F, factor: float) -> F:
    """Makes every interval again, for a chance of missing that is `factor` times its own."""
    return within_certain_bounds(with_estimates(summary, lambda _, estimate: at_stricter_level(estimate, factor)))


def judged(summary: F, options: Options) -> F:
    """Marks each interval that is wider than was asked, as it is reported. A fixed number of samples has no target."""
    if options.samples is not None:
        return summary
    certain = Certainties(summary)

    def judge(which: EstimateName, estimate: Estimate) -> Estimate:
        allowed = measure_of(which).allowed_error(estimate.value, which, certain, options)
        return replace(estimate, target_met=error_of(estimate) <= allowed * _ROUNDING)

    return with_estimates(summary, judge)
