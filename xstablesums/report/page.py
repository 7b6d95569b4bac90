"""Filling the page's template."""

import json
from typing import Any

import jinja2
import numpy as np
import xarray as xr

from xstablesums._version import __version__
from xstablesums.report import design, figures, sites
from xstablesums.results import meaning
from xstablesums.results.restating import restated
from xstablesums.results.stored import StoredFit, open_fit
from xstablesums.results.variables import PERIOD
from xstablesums.tables import notes, words

_NOT_SETTINGS = ("covariate_series", "related_curves", "years")
_PROVENANCE = ("institution", "source", "source_id", "experiment_id", "variant_label", "license")
_ONE_FOR_A_PAGE = ("units_checksum", "confidence_code", "counted_by")
_LONGEST_SETTING = 400  # a mapping of regions may name every site


def page(dataset: xr.Dataset, file_name: str) -> str:
    figures.need_matplotlib()
    fit = open_fit(dataset)
    if "return_level" not in dataset or PERIOD not in dataset.coords:
        raise ValueError(
            "The fit has lost its return_level or its periods. Keep all of its variables."
        )
    dataset = restated(dataset)
    if any(len(meaning.held(dataset, name)) > 1 for name in _ONE_FOR_A_PAGE):
        raise ValueError(
            "The fits that were joined differ in their units, confidence or counting. Report each by itself."
        )
    shown = sites.shown(dataset)
    headline = sites.headline(dataset)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("xstablesums.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(
        title=_cut(dataset.attrs.get("title", "Return levels")),
        file_name=file_name,
        version=__version__,
        facts=_facts(fit),
        units=dataset["return_level"].attrs.get("units", "unknown units"),
        confidence=_confidence(fit),
        site_count=sites.site_count(dataset),
        fit_count=dataset["status"].size,
        good_count=int((dataset["status"] == 0).sum()),
        fit_noun=_fit_noun(dataset),
        maps=figures.maps(dataset),
        ranked_by=f"{float(headline[PERIOD]):.7g}-year level{figures.question(headline)}",
        sites=[
            (site, design.of_site(site.fit), figures.curves(site.fit, len(shown))) for site in shown
        ],
        network=design.of_network(dataset),
        period_count=dataset[PERIOD].size,
        most_periods=design.MOST_PERIODS,
        statuses=notes.statuses(dataset),
        cautions=notes.cautions(dataset),
        has_cautions="caution" in dataset,
        settings=_settings(fit),
    )


def _confidence(fit: StoredFit) -> str | None:
    confidence = fit.settings.confidence
    return None if confidence is None else f"{100 * confidence:g}%"


def _fit_noun(dataset: xr.Dataset) -> str:
    """What the flags are counted in."""
    by = [dim for dim in dataset["status"].dims if dim not in sites.site_sizes(dataset)]
    return " and ".join(["site", *map(str, by)])


def _facts(fit: StoredFit) -> dict[str, str]:
    counting = fit.settings.counting
    facts = notes.about_record(fit.dataset)
    if fit.has_covariate:
        units = fit.arguments["covariate_units"]
        facts["scaled with"] += f" [{units}]" if units else ""
        facts["scaling"] = "percent for each unit of the covariate"
    facts["counting"] = f"by {counting}: {notes.counting_meaning(counting)}"
    return {name: _cut(text) for name, text in facts.items()}


def _settings(fit: StoredFit) -> dict[str, str]:
    settings = {name: value for name, value in fit.arguments.items() if name not in _NOT_SETTINGS}
    if settings.get("durations"):
        settings["durations"] = words.duration_words(
            settings["durations"], meaning.time_steps(fit.dataset)
        )
    attrs = fit.dataset.attrs
    settings |= {name: attrs[name] for name in _PROVENANCE if name in attrs}
    settings["stored format"] = int(attrs["xstablesums_format"])
    settings["made"] = str(attrs.get("history", "")).rpartition("\n")[2]
    return {name: _cut(_in_words(value)) for name, value in settings.items()}


def _in_words(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_in_words, value)) or "none"
    if isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, float | np.floating):
        return words.plain_number(float(value), 7)
    return "none" if value is None else str(value)


def _cut(value: Any) -> str:
    text = str(value)
    return text if len(text) <= _LONGEST_SETTING else f"{text[:_LONGEST_SETTING]}…"
