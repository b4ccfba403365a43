import math

import numpy as np
import pytest
from scipy import stats

from bayescr import InputError, study, two_sample
from bayescr.recapture.two_sample import mingoti_variance
from benchmarks import published
from tests.support import ERRORS, codes, reference


def table(*counts, **options):
    return two_sample(*counts, **options).summary().set_index("method")


def test_the_worked_example():
    assert table(55, 99, 17).estimate.tolist()[:4] == pytest.approx(
        [320.29, 310.11, 305.56, 284.53], abs=0.005
    )


@pytest.mark.parametrize(("size", "conflict"), [((1400, 1600), True), ((2000, 4000), False)])
def test_a_prior_at_odds_with_the_samples_warns(size, conflict):
    assert ("prior-conflict" in codes(two_sample(550, 990, 170, size=size))) == conflict


def test_matches_recapr_and_fsa():
    cases = [c for c in reference("closed-population.json")["cases"] if "fsa_0.10.0" in c]
    assert len(cases) == 6
    for case in cases:
        counts, method = case["input"].values(), case["estimator"].replace("_", "-")
        wald, inverted = table(*counts, interval="wald").loc[method], table(*counts).loc[method]
        want = [case["estimate"], case["se"], case["interval"]["lower"], case["interval"]["upper"]]
        assert [wald.estimate, wald.sd, wald.lower, wald.upper] == pytest.approx(want, abs=1e-3)
        # FSA's upper limit is the first size that is rejected; ours is the last that is not.
        assert [inverted.lower, inverted.upper + 1] == case["fsa_0.10.0"]["hypergeometric"]


@pytest.mark.parametrize(("m", "n", "s"), [(55, 99, 17), (12, 9, 3), (30, 30, 29)])
def test_the_interval_and_the_posterior_equal_a_search_over_every_size(m, n, s):
    sizes, got = np.arange(m + n - s, 300_000), table(m, n, s)
    mass = stats.hypergeom.pmf(s, sizes[:2000], m, n)
    below = sum(stats.hypergeom.pmf(k, sizes[:2000], m, n) for k in range(s + 1))
    kept = sizes[:2000][(below > 0.025) & (1 - below + mass >= 0.025)]
    assert (got.lower["chapman"], got.upper["chapman"]) == (kept[0], kept[-1])
    posterior = np.exp(stats.hypergeom.logpmf(s, sizes, m, n)) * stats.lognorm.pdf(sizes, 10)
    quantiles = sizes[np.searchsorted(posterior.cumsum() / posterior.sum(), [0.025, 0.5])]
    assert [got.lower["bayes"], got.estimate["bayes"]] == quantiles.tolist()


def test_mingotis_variance_is_close_to_enumeration_only_for_small_sampling_fractions():
    def ratio(size, m, n):
        s = np.arange(1, min(m, n) + 1)
        enumerated = np.cov(
            n + (m - s) * (n - s + 1) / s, aweights=stats.hypergeom.pmf(s, size, m, n), ddof=0
        )
        return mingoti_variance(size, m, n) / enumerated

    assert ratio(100_000, 3000, 3000) == pytest.approx(1, abs=0.05)
    assert ratio(1000, 600, 600) > 2


@pytest.mark.parametrize("kind", [np.int32, np.uint16, float])
def test_large_samples_do_not_overflow(kind):
    got = table(kind(60000), kind(50000), kind(1000)).estimate
    assert (got["lincoln-petersen"], got["chapman"]) == pytest.approx(
        (3_000_000, 2_997_111.89), abs=0.005
    )


@pytest.mark.parametrize("interval", ["hypergeometric", "wald"])
def test_nothing_recaught_has_no_upper_limit(interval):
    result = two_sample(20, 15, 0, "chapman", interval=interval)
    row = result.summary().iloc[0]
    assert (row.estimate, row.upper) == (335, math.inf)
    assert row.lower >= 35
    assert "no-recaptures" in codes(result)


@pytest.mark.parametrize(
    ("counts", "words"),
    [((5, 8, 7), "than were marked"), ((8, 5, 7), "than were caught"), ((0, 5, 0), "marked")],
)
def test_impossible_samples_are_refused(counts, words):
    with pytest.raises(InputError, match=words):
        two_sample(*counts)


def test_enumeration_reproduces_the_reports_tables():
    cells = published.two_sample_gaps().query("not misprint")
    assert len(cells) == 164
    assert cells.z_mean.max() < ERRORS
    # One block's RMSE is on the line; docs/validation.md gives the figure.
    assert cells.query("not (size == 500 and marked == caught == 50)").z_rmse.max() < ERRORS


def test_the_enumerated_study_has_the_known_properties():
    got = (
        study({"design": "two-sample", "truth": {"size": 100, "marked": 60, "caught": 50}})
        .summary()
        .set_index("method")
    )
    # Chapman's estimate is exactly unbiased when the samples must overlap.
    assert got.rbias["chapman"] == pytest.approx(0, abs=1e-9)
    assert got.coverage["chapman"] >= 0.95
    assert got.coverage_mcse.max() == 0
