"""Histories as those of one closed population."""

from dataclasses import replace

import numpy as np

from bayescr.core.errors import InputError, Notice
from bayescr.recapture.histories import Captures, Histories


def closed_captures(histories: Histories | None) -> tuple[Captures, list[Notice]]:
    if not isinstance(histories, Histories):
        raise InputError(
            "Give histories made by bayescr.read_histories or bayescr.Histories, or "
            "frequencies=[...]."
        )
    captures, notices = histories._captures, list(histories._notices)
    if captures.removed is not None:
        early = captures.is_last & (captures.occasion < captures.occasions - 1)
        if captures.removed[captures.unit[early]].any():
            raise InputError(
                f"{captures.removal_place}: a negative frequency marks units removed on capture, "
                "so the population is not closed. Use jolly-seber, which allows for removals."
            )
    days = np.flatnonzero(np.bincount(captures.occasion))
    if captures.first_day is not None and days.size < captures.occasions:
        # A date with no capture is far more often a day without a survey.
        text = (
            f"Each of the {days.size} dates with a capture is one occasion. The "
            f"{captures.occasions - days.size} days between them are not."
        )
        notices.append(Notice("occasion-order", text))
        numbers = np.searchsorted(days, captures.occasion)
        captures = replace(captures, occasion=numbers, occasions=days.size)
    return captures, notices
