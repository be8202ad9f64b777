import numpy as np
import pytest
from scipy import stats

from wedgespark.errors import InputError
from wedgespark.measures.bins import Bins
from wedgespark.stats.intervals import bennett, chernoff, clopper_pearson
from wedgespark.stats.planning import hoeffding_error, hoeffding_samples
from wedgespark.stats.randomness import Stream


def test_the_papers_sample_sizes():
    assert hoeffding_samples(0.1, 0.001) == 381
    assert hoeffding_samples(0.01, 0.001) == 38_005
    assert [round(hoeffding_error(k, 0.001), 3) for k in (8_000, 32_000)] == [0.022, 0.011]


@pytest.mark.parametrize(("hits", "samples"), [(0, 10), (10, 10), (1, 7), (304, 38_005)])
def test_clopper_pearson_is_scipys_exact_interval(hits, samples):
    expected = stats.binomtest(hits, samples).proportion_ci(0.999, "exact")
    assert clopper_pearson(hits, samples, 0.001) == pytest.approx(tuple(expected), abs=1e-9)


@pytest.mark.parametrize("samples", [1, 2, 50, 38_005, 20_000_000])
@pytest.mark.parametrize("delta", [0.999, 0.05, 1e-3, 1e-12, 1e-100])
def test_clopper_pearson_keeps_its_precision_at_the_extremes(samples, delta):
    for hits in {1, samples // 1000 + 1, samples // 2 + 1, max(samples - 1, 1), samples}:
        misses = samples - hits
        assert clopper_pearson(hits, samples, delta)[0] == pytest.approx(
            stats.beta.ppf(delta / 2, hits, misses + 1), rel=1e-6, abs=0
        )
        assert clopper_pearson(misses, samples, delta)[1] == pytest.approx(
            stats.beta.isf(delta / 2, misses + 1, hits), rel=1e-6, abs=0
        )


@pytest.mark.parametrize("mean", [0, 0.003, 0.4, 1])
def test_chernoff_lies_between_the_exact_interval_and_hoeffdings(mean):
    low, high = chernoff(mean, 1000, 0.01)
    exact_low, exact_high = clopper_pearson(round(mean * 1000), 1000, 0.01)
    error = hoeffding_error(1000, 0.01)
    assert mean - error <= low <= exact_low + 1e-12
    assert exact_high - 1e-12 <= high <= mean + error


@pytest.mark.parametrize("values", [(0, 1 / 3, 1), (0, 0.02, 1), (0.4, 0.5, 1), (0, 0.9, 1)])
@pytest.mark.parametrize("chances", [(0.7, 0.29, 0.01), (0.05, 0.9, 0.05), (0.3, 0.3, 0.4)])
def test_bennetts_interval_holds_over_every_outcome_of_three_valued_draws(values, chances):
    samples, delta, truth = 40, 0.2, np.dot(values, chances)
    outcomes = np.array([(a, b, samples - a - b) for a in range(samples + 1) for b in range(samples + 1 - a)])
    likely = [
        (one, chance)
        for one, chance in zip(outcomes, stats.multinomial.pmf(outcomes, samples, chances), strict=True)
        if chance > 1e-4
    ]
    ends = [bennett(one @ values / samples, one @ np.square(values) / samples, samples, delta) for one, _ in likely]
    assert (
        sum(chance for (_, chance), (low, high) in zip(likely, ends, strict=True) if low <= truth <= high) >= 1 - delta
    )


def test_bennetts_interval_uses_the_variance():
    mean, square, samples = 0.05, 0.05 / 3, 100_000
    narrow, wide = bennett(mean, square, samples, 0.001), chernoff(mean, samples, 0.001)
    normal = 2 * stats.norm.isf(0.0005) * np.sqrt((square - mean**2) / samples)
    assert normal < narrow[1] - narrow[0] < 0.6 * (wide[1] - wide[0])


@pytest.mark.parametrize("bound", [3, 3 << 61])  # a plain modulo would favour the first two thirds of the second
def test_draws_are_uniform(bound):
    thirds = Stream(0, "test").below(bound, 60_000) // (bound // 3)
    assert stats.chisquare(np.bincount(thirds)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("spec", "degrees", "expected"),
    [
        ("log2", range(10), [(2, 2), (3, 4), (5, 8), (9, 16)]),
        ("log:2,2", [2, 100], [(2, 2), (65, 128)]),
        ("log:4,3", range(18), [(2, 2), (3, 3), (4, 4), (5, 7), (8, 16), (17, 43)]),
        ("log:1,1.5", range(7), [(2, 3), (4, 5), (6, 9)]),
        ("each", [1, 2, 7], [(2, 2), (7, 7)]),
        ("3,10", [2, 5, 40], [(2, 3), (4, 10), (11, 40)]),
        ([5], [1], []),
    ],
)
def test_bins(spec, degrees, expected):
    assert Bins(spec).holding(degrees) == expected


@pytest.mark.parametrize("spec", ["", "log", "log:2", "log:0,2", "log:2,1", "log:2,nan", "5,3", "1,4", "a", [], 7])
def test_bad_bins(spec):
    with pytest.raises(InputError, match="--bins"):
        Bins(spec)
