"""The vocabulary of counts, and the answers that a cell may hold."""

import re
from functools import cache, lru_cache
from pathlib import Path

from bayescr.core.errors import listed, quote
from bayescr.tables import cells
from bayescr.tables.table import Table
from bayescr.tables.vocabulary import Vocabulary

VOCABULARY = Vocabulary(Path(__file__).with_name("words.toml"))
SURVEY_LABELS = ("survey", "city", "year")
PART_LABELS = ("region", "class")
DECOY_NUMBERS = ("interviewed", "yes", "maybe", "no", "plants", "found")
NUMBERS = (*DECOY_NUMBERS, "count", "people_interviewed")
SAMPLING = ("visited", "areas_in_stratum", "weight")


@cache
def _answers() -> dict[frozenset[str] | str, str]:
    phrases, letters = VOCABULARY.data["answers"], VOCABULARY.data["letters"]
    return {
        **{VOCABULARY.words(text): answer for answer in phrases for text in phrases[answer]},
        **{text: answer for answer in letters for text in letters[answer]},
    }


@lru_cache(maxsize=1000)
def answer_in(text: str) -> str | None:
    """Which of interviewed, yes, maybe and no a cell says."""
    if cells.looks_numeric(text):
        return {"1": "yes", "0": "no"}.get(text.removesuffix(".0"))
    return _answers().get(cells.loosely(text)) or _answers().get(VOCABULARY.words(text))


@cache
def _sign(name: str) -> re.Pattern[str]:
    pattern = "|".join(VOCABULARY.data["signs"][name])
    return re.compile(pattern.replace("DECOYS", "(decoys|plants|leurres|figurants|senuelos)"))


def says(sign: str, text: str) -> bool:
    """Whether a text holds one of the phrases under ``[signs]``."""
    return bool(_sign(sign).search(" ".join(re.findall(r"[^\W_]+", cells.loosely(text[:1000])))))


@lru_cache(maxsize=1000)
def walked_in(text: str) -> str | None:
    """Yes or no, if a cell says whether an area was walked."""
    if (answer := answer_in(text)) in ("yes", "no"):
        return answer
    return "yes" if says("walked", text) else "no" if says("not_walked", text) else None


def is_dwellings(header: str) -> bool:
    return not VOCABULARY.words(header).isdisjoint(VOCABULARY.data["dwellings"])


def holds_answers(table: Table, column: int) -> bool:
    """Whether a column is mostly words such as yes and no."""
    texts = [text for text in table.columns[column][:1000] if text]
    words = sum(bool(answer_in(text)) and not cells.looks_numeric(text) for text in texts)
    return words > len(texts) / 2


def answer_at(table: Table, row: int, column: int, allowed: tuple[str, ...]) -> str:
    text = table.columns[column][row]
    if (answer := answer_in(text)) not in allowed:
        fault = f"{quote(text)} is not an answer" if text else "the cell is empty"
        problem = cells.fault_of(text) or f"{fault}. Write one of: {listed(allowed)}."
        raise table.error(row, column, problem)
    return str(answer)
