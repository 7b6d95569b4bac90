"""The paper's case study: autumn rain at nine French stations.

python examples/french_case_study.py [--data france_stations.txt] [--out-dir FOLDER]
"""

import argparse
from itertools import combinations
from pathlib import Path

import matplotlib.pyplot as plt

from xstablesums import tutorial

K = {"northwest": 350, "south": 250, "northeast": 350}
BLOCK_LENGTH = {"northwest": 165, "south": 135, "northeast": 70}
KS = [150, 250, 350, 450, 550]


def panels(rows):
    figure, axes = plt.subplots(
        rows, 3, figsize=(11, 3 * rows), layout="constrained", squeeze=False
    )
    return figure, axes


def figures(rain, fit):
    made = {
        "pairs": panels(3),
        "extremograms": panels(1),
        "level_by_k": panels(1),
        "qq": panels(1),
        "levels": panels(3),
    }
    for place, area in enumerate(K):
        members = rain.pr.sel(station=rain.area == area)
        stations = members.station.values.tolist()
        largest = members.max("station", skipna=False, keep_attrs=True)
        norm = largest.assign_coords(site=area).stablesums.plot
        for column, pair in enumerate(combinations(stations, 2)):
            others = [station for station in stations if station not in pair]
            rain.stablesums.plot.pair(
                [*pair, *others], season="SON", ax=made["pairs"][1][place, column]
            )
        norm.extremogram(season="SON", ax=made["extremograms"][1][0, place])
        norm.level_by_k(
            ks=KS, season="SON", block_length="search", ax=made["level_by_k"][1][0, place]
        )
        norm.qq(
            season="SON", k=K[area], block_length=BLOCK_LENGTH[area], ax=made["qq"][1][0, place]
        )
        for column, station in enumerate(stations):
            ax = made["levels"][1][place, column]
            fit.stablesums.plot.return_level(station, observed=rain, longest=200, ax=ax)
    diagnostic = rain.stablesums.plot.diagnostic("BREST", season="SON")
    return {name: figure for name, (figure, _) in made.items()} | {"diagnostic": diagnostic}


def table(paper, default):
    def level(fit):
        return (
            f"{fit.return_level:.1f} ({fit.return_level_lower:.0f} to {fit.return_level_upper:.0f})"
        )

    print(
        "| station | α | weight | p-value | paper's tuning, mm | defaults, mm |\n"
        + "|---" * 6
        + "|"
    )
    for station in paper.station.values:
        one, other = (fit.sel(station=station, return_period=50) for fit in (paper, default))
        print(
            f"| {station} | {one.tail_index:.3f} | {one.spatial_weight:.4f} | {one.p_value:.2f} "
            f"| {level(one)} | {level(other)} |"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="the stations' table; downloaded if omitted")
    parser.add_argument("--out-dir", type=Path, default=Path("case_study"))
    arguments = parser.parse_args()
    rain = tutorial.france_stations(arguments.data)
    fit = rain.stablesums.fit(
        season="SON", regions="area", rescale=False, k=K, block_length=BLOCK_LENGTH
    )
    table(fit, rain.stablesums.fit(season="SON", regions="area"))
    arguments.out_dir.mkdir(parents=True, exist_ok=True)
    for name, figure in figures(rain, fit).items():
        figure.savefig(arguments.out_dir / f"france_{name}.png", dpi=80)
