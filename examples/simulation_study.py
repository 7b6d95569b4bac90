"""The paper's simulation study, printed as Markdown beside the paper's figures.

python examples/simulation_study.py [--series 1000] [--figure FILE.png]
"""

import argparse

import numpy as np
from tqdm import tqdm

from xstablesums import Tiles, simulate

STEPS, STEPS_PER_YEAR, PERIODS = 4000, 100, [20, 50, 100]
MODELS = {
    "Burr(2,2)": (simulate.Burr(2, 2), int(STEPS**0.7)),
    "Fréchet(4)": (simulate.Frechet(4), int(STEPS**0.9)),
    "ARMAX(0.7)": (simulate.Armax(memory=0.7), int(STEPS**0.9)),
    "ARMAX(0.8)": (simulate.Armax(memory=0.8), int(STEPS**0.9)),
}
# The paper's coverage at the three periods and, in brackets, its acceptance, model by model.
PAPER = {
    "block_maxima": [".91 .89 .87", ".93 .93 .92", ".93 .93 .92", ".92 .91 .91"],
    "peaks_over_threshold": [".87 .85 .83", ".89 .87 .86", ".78 .79 .79", ".66 .72 .74"],
    16: [".89 .85 .80 (.06)", ".94 .95 .95 (.53)", ".92 .94 .93 (.21)", ".80 .82 .84 (.12)"],
    32: [".93 .94 .95 (.51)", ".96 .96 .96 (.83)", ".90 .90 .91 (.66)", ".87 .89 .90 (.55)"],
    64: [".95 .95 .97 (.85)", ".96 .99 .99 (.90)", ".93 .96 .96 (.89)", ".90 .93 .93 (.85)"],
    128: [".87 .98 .98 (.94)", ".82 .99 .99 (.91)", ".85 .97 .98 (.94)", ".83 .95 .96 (.92)"],
}


def fit(rain, **settings):
    return rain.stablesums.fit(steps_per_year=STEPS_PER_YEAR, return_periods=PERIODS, **settings)


def short(share):
    return f"{float(share):.2f}".removeprefix("0")


def univariate(series):
    """The coverage table, and each method's 50-year estimates over the truth."""
    lines, estimates = ["| model | method | ours | paper |", "|---|---|---|---|"], {}
    for column, (name, (model, k)) in enumerate(tqdm(MODELS.items(), "coverage")):
        rain, truth = (
            model.sample(STEPS, series, seed=column),
            model.return_level(PERIODS, STEPS_PER_YEAR),
        )
        for method, paper in PAPER.items():
            is_stable = isinstance(method, int)
            result = fit(rain, k=k, block_length=method) if is_stable else fit(rain, method=method)
            answered = result.status == 0
            covered = (result.return_level_lower <= truth) & (truth <= result.return_level_upper)
            ours = " ".join(map(short, covered.where(answered).mean("series")))
            ours += f" ({short(answered.mean())})" if is_stable else ""
            label = f"stable {method}" if is_stable else method.replace("_", " ")
            lines.append(f"| {name} | {label} | {ours} | {paper[column]} |")
            estimates.setdefault(name, {})[label] = (
                (result.return_level / truth).sel(return_period=50).dropna("series")
            )
    return lines, estimates


def multivariate(series):
    """By how many percent the multivariate estimate at the third site improves on the component-wise one."""
    lengths = (16, 32, 64, 128)
    lines = ["| τ | " + " | ".join(f"b = {length}" for length in lengths) + " |", "|---" * 5 + "|"]
    for tenths in tqdm(range(1, 10), "spatial gain"):
        model, cells = simulate.Marmax(memory=0.7, tau=tenths / 10), []
        rain, truth = (
            model.sample(STEPS, series, seed=tenths),
            model.return_level(50, STEPS_PER_YEAR).item(),
        )
        for length in lengths:
            settings = {"k": int(STEPS**0.9), "block_length": length, "confidence": None}
            together = fit(rain, regions=Tiles(site=3), rescale=False, **settings).isel(site=2)
            errors = [
                each.return_level.sel(return_period=50) - truth
                for each in (together, fit(rain.isel(site=2), **settings))
            ]
            new, old = (
                np.array([(error**2).mean(), error.var(), abs(error.mean())]) for error in errors
            )
            cells.append("{:+.0f} ({:+.0f}, {:+.0f})".format(*(100 * (old - new) / old)))
        lines.append(f"| {tenths / 10} | " + " | ".join(cells) + " |")
    return lines


def draw(estimates, path):
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(
        1, len(estimates), figsize=(11, 3.2), sharex=True, sharey=True, layout="constrained"
    )
    for ax, (name, by_method) in zip(panels, estimates.items(), strict=True):
        ax.boxplot(by_method.values(), orientation="horizontal", showfliers=False, whis=(2.5, 97.5))
        ax.set_yticks(range(1, len(by_method) + 1), by_method)
        ax.axvline(1, color="black", linestyle=":")
        ax.set(title=name, xlabel="50-year estimate / truth")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000, help="series drawn from each model")
    parser.add_argument("--figure", help="where to save box plots of the estimates")
    arguments = parser.parse_args()
    table, estimates = univariate(arguments.series)
    print(*table, "", *multivariate(arguments.series), sep="\n")
    if arguments.figure:
        draw(estimates, arguments.figure)
