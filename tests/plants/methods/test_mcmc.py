import pytest

import bayescr
from bayescr import Beta, Priors, Survey, fit
from bayescr.core.compat import import_arviz
from bayescr.sampling import nuts
from tests.support import (
    CHICAGO,
    ERRORS,
    NEW_YORK,
    QUANTILES,
    TWO_CLASSES,
    codes,
    draws,
    largest_gap,
    python,
    quantile_gap,
    reference,
    reference_surveys,
    survey_of,
)

# One worker compiles each shape of model once.
pytestmark = pytest.mark.xdist_group("mcmc")


def assert_agrees(survey, priors=None, exact=None):
    """Among hundreds of comparisons, one may stray by chance. The same chains then run ten times
    as long, which shrinks a chance gap and makes a real one three times as many errors."""
    exact = exact or fit(survey, priors=priors)
    for length in (nuts.DRAWS, 10 * nuts.DRAWS):
        sampled, gaps = fit(survey, "mcmc", priors=priors, seed=0, draws=length), {}
        assert sampled.diagnostics["divergences"] == 0, survey
        assert not codes(sampled) & {"r-hat", "low-ess"}, survey
        for name, of in exact._solution.parameters():
            values = draws(sampled, "H_class" if name == "H" and of else name)
            values = values if of is None else values[..., survey.classes.index(of)]
            gaps[name, of] = largest_gap(values, exact.estimate(name, of))
        if all(gap < ERRORS for gap in gaps.values()):
            return sampled
    raise AssertionError(f"mcmc and exact disagree on {survey}: {gaps}")


def test_agrees_with_exact_on_every_reference_case():
    for _, survey, _ in reference_surveys():
        assert_agrees(survey)


def test_agrees_under_a_tight_prior_and_would_notice_a_wrong_one():
    tight = Priors(size=(1500, 1750), p_capture=Beta(70, 30))
    assert_agrees(NEW_YORK, tight)
    wrong = fit(NEW_YORK, priors=Priors(size=(1520, 1770), p_capture=Beta(70, 30)))
    with pytest.raises(AssertionError, match="disagree"):
        assert_agrees(NEW_YORK, tight, exact=wrong)


def test_the_odds_agree_with_exact_and_jags():
    for case in reference("plant-capture.json")["sensitivity"]:
        priors = Priors(maybe_odds=case["maybe_odds"], detection_odds=case["detection_odds"])
        values = draws(assert_agrees(survey_of(case["classes"]), priors))
        for end, level in QUANTILES.items():
            assert quantile_gap(values, case["jags_H"][end], level, case["jags_H"]["ess"]) < ERRORS


def test_surveys_of_one_shape_share_a_compiled_model_and_a_seed_repeats(monkeypatch):
    first = fit(NEW_YORK, "mcmc", seed=3, cores=1)
    monkeypatch.setattr(nuts, "compile_model", None)
    assert_agrees(Survey(interviewed=400, yes=190, maybe=130, no=220, count=124_000))
    assert (draws(fit(NEW_YORK, "mcmc", seed=3, cores=2)) == draws(first)).all()


def test_poor_chains_warn():
    result = fit(CHICAGO, "mcmc", seed=0, draws=40, tune=20, target_accept=0.05)
    assert {"r-hat", "low-ess", "divergences"} <= codes(result)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("method", ["exact", "mcmc", "bna", "up"])
def test_arviz_reads_the_draws_before_and_after_saving(method, tmp_path):
    import matplotlib.pyplot as plt

    az, result = import_arviz(), fit(TWO_CLASSES, method, seed=0, draws=200)
    bayescr.save(result, tmp_path / "fit.nc")
    loaded = bayescr.load(tmp_path / "fit.nc")
    assert {"H", "H_class[hard]", "p_capture[easy]"} <= set(az.summary(loaded.to_arviz()).index)
    assert (draws(loaded) == draws(result)).all()
    assert loaded.diagnostics == result.diagnostics
    az.plot_trace(result.to_arviz(), var_names=["H", "p_capture"])
    plt.close("all")


def test_compare_runs_every_method_by_default():
    table = (
        bayescr.compare(NEW_YORK, seed=0).summary().query("parameter == 'H'").set_index("method")
    )
    assert {
        "exact",
        "mcmc",
        "bna",
        "up",
        "mle",
        "chapman-bailey-seen",
        "chapman-bailey-unseen",
    } <= set(table.index)
    assert table.distance["mcmc"] < table.distance["bna"]


def test_a_script_with_no_main_guard_samples_in_parallel_under_spawn(write):
    script = """
import multiprocessing, bayescr
multiprocessing.set_start_method("spawn")
print("started")
print(bayescr.study("basic/small-city", "mcmc", replicates=12, jobs=2).summary().to_csv())
"""
    done = python(write(script, "script.py"))
    here = bayescr.study("basic/small-city", "mcmc", replicates=12).summary()
    assert done.stdout == f"started\n{here.to_csv()}\n", done.stderr
