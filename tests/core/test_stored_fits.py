"""Saved fits of format 2, and of format 1 where pooling would now apply."""

import json

import pytest

from bayescr import change, fit, load
from tests.core.test_saved import STORED, contents

LISTED = json.loads((STORED / "fit-v2.json").read_text("utf-8"))


def test_version_2_fits_open_whole():
    fits = load(STORED / "fit-v2.nc")
    assert {name: contents(f) | {"pooling": f.pooling} for name, f in fits.items()} == LISTED[
        "fits"
    ]
    assert len(fits["pooled"].survey._teams) == 22


def test_version_2_surveys_of_one_model_open_with_their_draws_still_paired():
    together = load(STORED / "together-v2.nc")
    assert together.summary().to_csv() == LISTED["together"]
    assert change(*together.fits.values()).p_fall > 0.99


def test_a_version_1_fit_of_three_classes_keeps_the_papers_prior():
    old = load(STORED / "fit-v1-three-classes.nc")
    again = fit(old.survey, priors=old.priors)
    assert old.pooling == again.pooling == "none"
    assert list(again.estimate()) == pytest.approx(list(old.estimate()), rel=1e-5)
    assert fit(old.survey).estimate().estimate < old.estimate().estimate
