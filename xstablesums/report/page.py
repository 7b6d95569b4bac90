"""Filling the page's template."""

import itertools
import json
from collections.abc import Sequence
from typing import Any

import jinja2
import numpy as np
import xarray as xr

from xstablesums._checks import listing
from xstablesums._version import __version__
from xstablesums.cf.stacking import without_multiindex
from xstablesums.estimator import methods
from xstablesums.estimator.settings import Settings
from xstablesums.plot import captions
from xstablesums.reading.durations import as_words
from xstablesums.report import design, figures, method, records, shown_sites, wording
from xstablesums.results import descriptors, statement
from xstablesums.results.restating import restated
from xstablesums.results.stored import open_fit, was_screened
from xstablesums.results.variables import PERIOD
from xstablesums.tables import contents, notes, words

_NOT_SETTINGS = (
    "covariate_series",
    "related_curves",
    "years",
    "tuning_checksum",
    "shared_covariate",
)
_PROVENANCE = ("institution", "source_id", "experiment_id", "variant_label", "license")
_ASKED = (
    "models",
    "weights",
    "observations",
    "covariate",
    "reference",
    "factual",
    "counterfactual",
)
_ONE_FOR_A_PAGE = ("units_checksum", "confidence_code", "counted_by")
_LONGEST_SETTING = 400  # a mapping of regions may name every site
_LONGEST_FACT = 2000


def _opened(dataset: xr.Dataset) -> xr.Dataset:
    """Check that the result is a whole fit, or is derived from one and is about single sites."""
    is_joint = {"sites", "levels"} & dataset.attrs.keys()
    is_answer = (
        contents.estimates(dataset)
        and {"status", "caution", *descriptors.CARRIED} <= dataset.keys()
    )
    if is_answer and is_joint:
        raise ValueError(
            "A report is about single sites, and this is a joint result. Write it as a table, with -o joint.csv."
        )
    if "xstablesums_format" in dataset.attrs or not is_answer:
        dataset = open_fit(dataset).dataset
        if "return_level" not in dataset or PERIOD not in dataset.coords:
            raise ValueError(
                "The fit has no return_level or no return periods. Store it with all of its variables."
            )
    dataset = restated(without_multiindex(dataset))
    if extra := set(contents.row_dims(dataset)) - {*dataset["status"].dims, *contents.QUESTIONS}:
        raise ValueError(f"A report is about one event. Select one along {listing(extra)} first.")
    if any(len(descriptors.values_of(dataset, name)) > 1 for name in _ONE_FOR_A_PAGE):
        raise ValueError(
            "The joined fits differ in their units, confidence level or counting. Make a report for each."
        )
    return dataset


def page(
    dataset: xr.Dataset,
    file_name: str,
    title: str | None = None,
    wanted: Sequence[str] = (),
    rain: xr.Dataset | None = None,
) -> str:
    """Give the page as HTML. ``wanted`` names the sites to show, and ``rain`` is the record that was fitted."""
    figures.need_matplotlib()
    result = _opened(dataset)
    if rain is not None:
        records.require_observations(result)
    shown = shown_sites.shown(result, wanted)
    scope = shown_sites.only(result, shown) if wanted else result
    by_site = [design.of_site(site.result) for site in shown]
    network = None if wanted else design.of_network(result)
    tables = [*itertools.chain(*by_site), *filter(None, [network])]
    sections = [
        {
            "name": site.name,
            "role": site.role,
            "facts": shown_sites.facts(site),
            "tables": site_tables,
            "figures": figures.curves(
                site, None if rain is None else records.at_site(rain, site), len(shown)
            ),
        }
        for site, site_tables in zip(shown, by_site, strict=True)
    ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("xstablesums.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(
        title=title or _usual_title(result, shown),
        file_name=file_name,
        version=__version__,
        facts=_facts(scope, rain),
        confidence=_confidence(result),
        site_count=shown_sites.site_count(result),
        noun=shown_sites.noun(result),
        is_chosen=bool(wanted),
        fit_count=scope["status"].size,
        good_count=int((scope["status"] == 0).sum()),
        fit_noun=_fit_noun(result),
        maps=figures.maps(result, shown),
        ranked_by=wording.headline(shown_sites.headline(result), shown_sites.main_estimate(result)),
        sections=sections,
        has_marks=any(row.flags for each in tables for row in each.rows),
        dots="" if rain is None else figures.about_dots(result),
        lacks_observations=rain is None and records.has_observations(result),
        network=network,
        period_count=result.sizes.get(PERIOD, 1),
        most_periods=design.MOST_PERIODS,
        statuses=notes.statuses(scope),
        cautions=notes.cautions(scope),
        suspects=None
        if rain is None
        else records.suspect_values(result, rain, shown if wanted else []),
        most_suspects=records.MOST_SUSPECTS,
        has_cautions=was_screened(result),
        method=method.method(result),
        limits=method.limits(result),
        settings=_settings(result),
    )


def _usual_title(result: xr.Dataset, shown: list[shown_sites.Site]) -> str:
    """Keep the result's title, unless it is a fit's automatic one, which names a variable."""
    title = str(result.attrs.get("title", "Return levels"))
    if not statement.is_automatic(title) and title != "Return levels from a stored fit":
        return words.shortened(title, _LONGEST_SETTING)
    is_named = len(shown) == 1 and shown[0].name and not shown[0].role
    return f"Return levels at {shown[0].name}" if is_named else "Return levels"


def _confidence(result: xr.Dataset) -> str | None:
    (code,) = descriptors.values_of(result, "confidence_code") or [0]
    return f"{100 * code / descriptors.CONFIDENCE_CODES:g}%" if code else None


def _fit_noun(result: xr.Dataset) -> str:
    """Name what one flag applies to, such as "site and season"."""
    by = [dim for dim in result["status"].dims if dim not in shown_sites.site_sizes(result)]
    return " and ".join([shown_sites.noun(result), *map(str, by)])


def _asked(result: xr.Dataset, name: str) -> str:
    value = result.attrs[name]
    is_number = isinstance(value, float | np.floating)
    return words.short_number(value) if is_number else notes.quoted(result, name)


def _facts(result: xr.Dataset, rain: xr.Dataset | None) -> dict[str, str]:
    attrs = result.attrs
    facts = {"source": attrs.get("source")} | notes.about_record(result)
    facts.pop("daily readings", None)  # the limits say it
    months_of = json.loads(attrs.get("season_months", "{}"))
    facts["season"] = "; ".join(captions.season(*each) for each in months_of.items() if each[1])
    if steps := descriptors.time_steps(result):
        facts["time step"] = ", ".join(as_words(step, step) for step in steps)
    elif facts["season"] == captions.season("all"):
        facts["season"] += " (as far as the given maxima cover it)"
    facts |= {name: _asked(result, name) for name in _ASKED if name in attrs}
    if counting := contents.counting(result):
        facts["return period"] = f"counted by {counting}: {notes.COUNTING_MEANINGS[counting]}"
    # Reading a gauge's table notes what it set missing, and why.
    series = [] if rain is None else [each for each in rain.data_vars.values() if each.ndim]
    comments = [attrs.get("comment"), *(each.attrs.get("comment") for each in series)]
    facts["notes on the data"] = " ".join(dict.fromkeys(map(str, filter(None, comments))))
    return {name: words.shortened(text, _LONGEST_FACT) for name, text in facts.items() if text}


def _unused(result: xr.Dataset, arguments: dict[str, Any]) -> list[str]:
    """Name the arguments of ``fit`` that had no part in this result."""
    has_sums = "stable_scale" in result
    is_paper = methods.PaperSums.algorithm in descriptors.values_of(result, "algorithm")
    of_maxima = any(each.takes_maxima for each in methods.named(arguments.get("method", "")))
    # Smooth and regional fits have a tail curve in place of the GEV, and need no replicates.
    has_replicates = is_paper or (of_maxima and "curve_threshold" not in result)
    is_used = {
        "k": is_paper,
        "tail_index": is_paper,
        "block_length": "block_length" in result or arguments.get("block_length") != "auto",
        "significance": has_sums or arguments.get("significance") != Settings.significance,
        "rescale": has_sums and arguments.get("regions"),
        "n_boot": has_replicates and arguments.get("confidence"),
        "seed": has_replicates and arguments.get("confidence"),
        "per_region": arguments.get("per_region"),
        "sliding": arguments.get("sliding"),
    }
    return [name for name, is_so in is_used.items() if not is_so]


def _settings(result: xr.Dataset) -> dict[str, str]:
    attrs = result.attrs
    arguments = contents.fit_arguments(result)
    hidden = {*_NOT_SETTINGS, *_unused(result, arguments)}
    settings = {name: value for name, value in arguments.items() if name not in hidden}
    if settings.get("durations"):
        settings["durations"] = words.duration_words(
            settings["durations"], descriptors.time_steps(result)
        )
    settings |= {name: attrs[name] for name in _PROVENANCE if name in attrs}
    if "xstablesums_format" in attrs:
        settings["stored format"] = int(attrs["xstablesums_format"])
    settings["made"] = str(attrs.get("history", "")).rpartition("\n")[2]
    written = {
        name: words.shortened(_in_words(value), _LONGEST_SETTING)
        for name, value in settings.items()
    }
    return {name: text for name, text in written.items() if text not in ("", "none")}


def _in_words(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_in_words, value)) or "none"
    if isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, float | np.floating):
        return words.plain_number(float(value), 7)
    return "none" if value is None else str(value)
