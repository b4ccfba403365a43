"""Write city.xlsx: two years of the city in city.toml, expecting a fifth fewer in the second."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
YEARS = {2025: 1.0, 2026: 0.8}


def answer(rng: np.random.Generator, truth: dict, chance: float) -> tuple[str, bool]:
    """What a decoy says, and whether it was counted."""
    counted = rng.random() < chance
    if counted and rng.random() < truth["p_interview"]:
        return "interviewed", True
    return "maybe" if rng.random() < truth["p_maybe"] else "yes" if counted else "no", counted


def main() -> None:
    scenario, rng = tomllib.loads((HERE / "city.toml").read_text()), np.random.default_rng(0)
    truth, multipliers = scenario["truth"], scenario["areas"]["multipliers"]
    strata = pd.DataFrame(scenario["areas"]["strata"])
    strata["walked"] = strata.walked.fillna(strata.areas)
    chances = dict(zip(strata.region.unique(), truth["p_capture"], strict=True))
    city = strata.loc[strata.index.repeat(strata.areas)].reset_index(names="place")
    city["area"] = [f"A{number + 1:03}" for number in city.index]
    draw = rng.gamma(0.5, 2, len(city))
    areas, decoys, totals = [], [], []
    for year, share in YEARS.items():
        night = city[["area", "region", "stratum"]].copy()
        people = rng.poisson(share * draw * city.people)
        night.insert(0, "year", year)
        order = pd.Series(rng.random(len(city))).groupby(city.place).rank()
        walked = order <= city.walked
        night["visited"] = np.where(walked, "yes", "no")
        night["count"] = rng.binomial(people, city.region.map(chances))
        for name in multipliers:
            night[name] = rng.poisson(share * draw * city[name])
        for team, at in enumerate(rng.choice(city.index[walked], truth["plants"] // 2), 1):
            first, second = (answer(rng, truth, chances[city.region[at]]) for _ in range(2))
            for said, counted in (first, first if rng.random() < truth["together"] else second):
                night.loc[at, "count"] += counted
                decoys.append({"year": year, "team": team, "area": city.area[at], "answer": said})
        everyone = people + sum(night[name] * mean for name, (mean, _) in multipliers.items())
        totals.append(everyone.groupby(city.region).sum().round().rename(year))
        numbers = ["count", *multipliers]
        night[numbers] = night[numbers].where(walked, axis=0)
        areas.append(night)
    with pd.ExcelWriter(HERE / "city.xlsx") as workbook:
        pd.concat(areas).to_excel(workbook, sheet_name="Areas", index=False)
        pd.DataFrame(decoys).to_excel(workbook, sheet_name="Decoys", index=False)
    print(pd.DataFrame(totals).assign(total=lambda table: table.sum(axis=1)))


if __name__ == "__main__":
    main()
