from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bayescr import Beta, InputError, Priors, Survey, fit
from tests.support import NEW_YORK, TWO_CLASSES

GOOD = {"interviewed": 4, "yes": 3, "maybe": 2, "no": 1, "count": 50}


def test_the_data_choose_the_model():
    assert Survey(yes=3, maybe=1, no=2, count=40).model == "M_basic"
    assert NEW_YORK.model == "M_id"
    assert TWO_CLASSES.model == "M_class"
    assert Survey(plants=10, found=7, count=40) == Survey(yes=7, maybe=0, no=3, count=40)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"yes": -1}, "yes.*negative"),
        ({"maybe": 1.5}, "maybe.*not a whole number"),
        ({"no": float("nan")}, "no.*not a number"),
        ({"no": True}, "no.*not a number"),
        ({"count": 6}, "count.*below the 7 plants"),
        ({"people_interviewed": 44}, "people_interviewed.*at most 43"),
        ({"plants": 11}, "plants.*is 10"),
        ({"found": 3}, "classic design"),
        ({"count": [50, 60]}, "one for each class"),
        ({"count": 10**10}, "limit"),
        ({"no": 30_000}, "limit"),
    ],
)
def test_impossible_counts_are_refused(change, words):
    with pytest.raises(InputError, match=words):
        Survey(**GOOD | change)


def test_small_numpy_integers_do_not_overflow():
    small = Survey(
        **{
            name: np.int8(n)
            for name, n in {"yes": 100, "maybe": 90, "no": 80, "count": 127}.items()
        }
    )
    assert fit(small).estimate() == fit(Survey(yes=100, maybe=90, no=80, count=127)).estimate()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Priors(size=(20, 10)), "low end first"),
        (lambda: Priors(p_capture=(8, 2)), "bayescr.Beta"),
        (lambda: Priors(maybe_odds=0), "out of range"),
        (lambda: Beta(0, 1), "out of range"),
        (lambda: fit(TWO_CLASSES, priors=Priors(size=(100, 500))), "ambiguous"),
        (lambda: fit(TWO_CLASSES, priors=Priors(size={"medium": (1, 5)})), "medium"),
        (
            lambda: fit(Survey(plants=9, found=5, count=40), priors=Priors(p_interview=Beta(2, 2))),
            "no interviews",
        ),
        (lambda: fit(NEW_YORK, level=95), "0.95"),
        (lambda: fit(NEW_YORK, "exakt"), "Did you mean 'exact'"),
        (lambda: fit({"a": NEW_YORK}), "pick one"),
    ],
)
def test_unusable_options_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_series_are_matched_by_their_labels():
    plants, found = pd.Series({"easy": 30, "hard": 50}), pd.Series({"hard": 10, "easy": 28})
    survey = Survey(plants=plants, found=found, count=pd.Series({"easy": 900, "hard": 200}))
    assert (survey.classes, survey.yes) == (("easy", "hard"), (28, 10))
    turned = Survey(plants=plants, found=found, count=[200, 900], classes=["hard", "easy"])
    assert (turned.no, turned.count) == ((40, 2), (200, 900))
    with pytest.raises(InputError, match="different labels"):
        Survey(plants=plants, found=found.rename({"hard": "parks"}), count=[900, 200])


def test_a_copy_with_another_team_size_has_its_design_effect():
    pairs = replace(Survey(plants=40, found=30, count=400), team_size=2)
    assert (pairs.design_effect, replace(pairs, team_size=4).design_effect) == (2, 4)
    assert replace(replace(pairs, design_effect=1.5), count=500).design_effect == 1.5


def test_a_class_may_recur_only_in_another_region():
    counts = {"plants": [9, 9], "found": [5, 6], "count": [50, 60], "classes": ["park", "park"]}
    survey = Survey(**counts, regions=["north", "south"])
    assert eval(repr(survey)) == survey == replace(survey)
    with pytest.raises(InputError, match="share a name"):
        Survey(**counts, regions=["north", "north"])
