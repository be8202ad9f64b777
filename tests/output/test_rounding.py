"""An estimate is shown with the digits that its interval supports."""

import random

import pytest

from wedgespark.results.estimates import is_count
from wedgespark.results.wording import value_and_interval
from wedgespark.stats.estimate import Estimate, exact

UNITS = {"": 1, "million": 10**6, "billion": 10**9, "trillion": 10**12, "quadrillion": 10**15, "quintillion": 10**18}


def sampled(value, low, high):
    return Estimate(value, low, high, 1000, "clopper-pearson", True)


@pytest.mark.parametrize(
    ("estimate", "measure", "shown"),
    [
        (sampled(576_735_187_168, 571.02e9, 582.43e9), "triangles", ("576.7 billion", "571.0 to 582.5 billion")),
        (sampled(86_623, 85_722, 87_518), "triangles", ("86,620", "85,720 to 87,520")),
        (sampled(150.8, 147.2, 154.1), "triangles", ("151", "147 to 155")),
        (sampled(0.22804, 0.22561, 0.23042), "transitivity", ("0.2280", "0.2256 to 0.2305")),
        (exact(576_735_187_168), "triangles", ("576,735,187,168", "exact")),
    ],
)
def test_examples(estimate, measure, shown):
    assert value_and_interval(estimate, measure) == shown


def test_the_interval_that_is_shown_holds_the_true_one_and_is_little_wider():
    chance = random.Random(0)
    for _ in range(2000):
        value = 10 ** chance.uniform(4, 24)
        error = value * 10 ** chance.uniform(-2.5, -0.3)
        low, _, high, *unit = value_and_interval(sampled(value, value - error, value + error), "triangles")[1].split()
        low, high = (float(end.replace(",", "")) * UNITS["".join(unit)] for end in (low, high))
        assert value - 1.1 * error <= low <= value - error
        assert value + error <= high <= value + 1.1 * error


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("directed.triangles[030T]", True),
        ("directed.closures[in_out][030T]", False),
        ('groups["a.b[c"].triangles', True),
        ('groups["triangles"].transitivity', False),
        ("quads.three_paths", True),
    ],
)
def test_a_label_does_not_decide_whether_a_figure_is_rounded_as_a_count(name, expected):
    assert is_count(name) == expected
