import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayescr
from bayescr import Beta, Priors, Survey, fit
from bayescr.numerics.size_prior import size_prior
from tests import brute_force
from tests.support import (
    CHICAGO,
    ERRORS,
    NEW_YORK,
    PAPER,
    QUANTILES,
    TWO_CLASSES,
    codes,
    draws,
    largest_gap,
    quantile_gap,
    reference,
    reference_surveys,
    survey_of,
    surveys,
)


def test_the_headline_figures():
    """From direct summation of the closed form."""
    size, heavy = fit(NEW_YORK).estimate(), fit(CHICAGO).estimate()
    assert (size.estimate, size.lower, size.upper) == (1705, 1491, 2024)
    assert (heavy.estimate, heavy.lower, heavy.upper) == (37, 11, 170)
    assert (heavy.mean, heavy.sd) == pytest.approx((50.38, 52.65), abs=0.01)


def test_every_reference_case():
    for name, survey, entry in reference_surveys():
        size, want = fit(survey, priors=PAPER).estimate(), entry["exact_H"]
        assert (size.estimate, size.lower, size.upper) == (
            want["median"],
            want["lower"],
            want["upper"],
        ), name
        assert (size.mean, size.sd) == pytest.approx((want["mean"], want["sd"]), rel=0.005), name


def test_joint_draws_and_summaries_agree_with_jags_for_every_parameter():
    for name, survey, entry in reference_surveys():
        result = fit(survey, priors=PAPER, seed=0, draws=10_000)
        jags = entry.get("jags_mcmc") or {"H": entry["jags_H"], "ess_H": entry["jags_H"]["ess"]}
        for parameter in jags.keys() - {"ess_H"}:
            values = draws(result, parameter)
            assert largest_gap(values, result.estimate(parameter)) < ERRORS, (name, parameter)
            for end, level in QUANTILES.items():
                assert quantile_gap(values, jags[parameter][end], level, jags["ess_H"]) < ERRORS, (
                    name,
                    parameter,
                )


def test_the_odds_agree_with_jags():
    for case in reference("plant-capture.json")["sensitivity"]:
        odds = {name: case[name] for name in ("maybe_odds", "detection_odds")}
        result = fit(survey_of(case["classes"]), seed=0, draws=10_000, **odds)
        assert largest_gap(draws(result), result.estimate()) < ERRORS
        for end, level in QUANTILES.items():
            assert (
                quantile_gap(draws(result), case["jags_H"][end], level, case["jags_H"]["ess"])
                < ERRORS
            )


def assert_matches(estimate, mass):
    sizes, cdf = np.arange(mass.size), mass.cumsum()
    mean = mass @ sizes
    assert (estimate.mean, estimate.sd) == pytest.approx(
        (mean, math.sqrt(mass @ (sizes - mean) ** 2)), rel=1e-4
    )
    assert [estimate.lower, estimate.estimate, estimate.upper] == np.searchsorted(
        cdf, list(QUANTILES.values())
    ).tolist()


@settings(max_examples=40)
@given(
    surveys(plants=3, people=12),
    st.sampled_from([(1, 1), (3, 2)]),
    st.sampled_from([(1, 1), (1, 1), (3, 1), (1, 0.5), (0.4, 2)]),
)
def test_equals_brute_force_over_the_latent_counts(survey, capture, odds):
    prior = size_prior((4.0, 40.0))
    mass = stats.nbinom.pmf(np.arange(220), prior.shape, prior.rate / (1 + prior.rate))
    want = brute_force.posterior(survey, mass, capture, *odds)
    priors = Priors(size=dict.fromkeys(survey.classes, (4, 40)), p_capture=Beta(*capture))
    result = fit(survey, priors=priors, maybe_odds=odds[0], detection_odds=odds[1])
    assert_matches(result.estimate(), want["total"])
    for index, name in enumerate(survey.classes if len(survey.classes) > 1 else [None]):
        assert_matches(result.estimate("H", name), want["classes"][index])
        assert result.estimate("p_capture", name).mean == pytest.approx(
            want["p_capture"][index], rel=1e-4
        )
    for name in ["p_maybe"] + ["p_interview"] * (survey.interviewed is not None):
        assert result.estimate(name).mean == pytest.approx(want[name], rel=1e-4)


def test_the_default_prior_equals_brute_force():
    survey = Survey(interviewed=7, yes=3, maybe=3, no=2, count=17)
    mass = np.diff(stats.lognorm.cdf(np.arange(401) - 0.5, 10))
    assert_matches(fit(survey).estimate(), brute_force.posterior(survey, mass)["total"])


def test_a_size_range_holds_95_percent():
    prior = size_prior((1200.0, 2000.0))
    law = stats.nbinom(prior.shape, prior.rate / (1 + prior.rate))
    assert law.ppf([0.025, 0.975]) == pytest.approx([1200, 2000], abs=1)


def test_a_huge_count_has_the_limit_that_the_plants_give():
    """With 10 million counted, H is the count over a Beta variable."""
    size = fit(Survey(plants=5000, found=3500, count=10_003_500)).estimate()
    limit = 1e7 / stats.beta.ppf([0.975, 0.5, 0.025], 3501, 1501)
    assert [size.lower, size.estimate, size.upper] == pytest.approx(limit, rel=1e-4)


def test_the_total_of_fifty_tied_classes_agrees_with_joint_draws():
    survey = bayescr.simulate(
        size=[200] * 50, plants=[20] * 50, p_capture=0.7, p_interview=0.5, seed=0
    )
    result = fit(survey, priors=PAPER, seed=0, draws=2500)
    assert largest_gap(draws(result), result.estimate()) < ERRORS
    assert (draws(result, "H_class").sum(axis=-1) == draws(result)).all()


@pytest.mark.parametrize(
    ("survey", "code"),
    [
        (Survey(yes=0, maybe=2, no=5, count=30), "no-plant-found"),
        (Survey(yes=1, maybe=2, no=5, count=30), "one-plant-found"),
        (Survey(interviewed=3, yes=1, maybe=4, no=2, count=6), "no-person-certain"),
        (Survey(plants=[20, 0], found=[15, 0], count=[100, 40]), "no-plants"),
    ],
)
def test_an_answer_that_the_prior_decides_warns_and_keeps_the_warning(survey, code):
    with pytest.warns(bayescr.BayescrWarning, match=code):
        result = fit(survey)
    assert code in codes(result)
    assert code in repr(result)


def test_a_class_without_plants_has_an_estimate_only_under_a_prior():
    survey = Survey(plants=[20, 0], found=[15, 0], count=[100, 40])
    assert math.isnan(fit(survey).estimate().estimate)
    assert math.isfinite(fit(survey).estimate("H", "1").estimate)
    informed = fit(survey, priors=Priors(p_capture={"2": Beta(50, 50)}))
    assert informed.estimate("H", "2").estimate == pytest.approx(80, abs=2)


def test_sound_data_do_not_warn_and_a_prior_at_odds_with_them_does():
    assert not fit(NEW_YORK).warnings
    assert not fit(TWO_CLASSES).warnings
    assert "prior-conflict" in codes(fit(NEW_YORK, priors=Priors(size=(200, 500))))


def test_the_level_sets_the_interval():
    result = fit(NEW_YORK, level=0.5, seed=0)
    assert quantile_gap(draws(result), result.estimate().upper, 0.75) < ERRORS
