"""What forecasts and reference points say of recruitment."""

import pandas as pd

from suitstat.forecast.curves import RANDOM_RUNS, RANDOM_YEARS
from suitstat.forecast.recent import FAR
from suitstat.forecast.stock_recruitment import NAMES, StockRecruitment
from suitstat.forecast.study import ForecastResult
from suitstat.phrases import listing, plus_minus, significant
from suitstat.report.blocks import Block, Figure, Page, Section, page_for, table, with_errors
from suitstat.report.drawing import INK, MOST_PANELS, Palette, finish, legend, panels

_BARELY = 5  # per cent
_EQUATIONS = {"hockey-stick": "α min(S, β)", "beverton-holt": "α S / (1 + S/β)", "ricker": "α S exp(−S/β)"}


def _fits_figure(fits: StockRecruitment, palette: Palette) -> Figure:
    flat = fits.parameters.set_index("species")["flat"].head(MOST_PANELS)
    titles = [f"{name} (flat)" if is_flat else name for name, is_flat in flat.items()]
    axes = panels(titles, "Spawning biomass (thousand tonnes)", "Recruits (millions)", height=1.9)
    for panel, name in zip(axes, flat.index, strict=True):
        pairs, curve = (rows[rows["species"] == name].select_dtypes(float) / 1000 for rows in (fits.pairs, fits.curves))
        panel.fill_between(curve["ssb"], curve["lower"], curve["upper"], color=palette(name), alpha=0.2, linewidth=0)
        panel.plot(pairs["ssb"], pairs["recruits"], "o", color=INK, markersize=2.5)
        panel.plot(curve["ssb"], curve["recruits"], color=palette(name))
        panel.set(xlim=(0, curve["ssb"].max()), ylim=(0, 1.1 * pairs["recruits"].max()))
    caption = (
        f"The {NAMES[fits.curve]} curve of mean recruitment, with its 95% band. Each point is a year class. A curve"
        " marked flat fits no better than constant recruitment."
    )
    return finish(
        axes, "stock_recruitment", caption, "Recruits against spawning biomass, with a fitted curve, for each stock."
    )


def _parameters(fits: StockRecruitment) -> Block:
    columns = {"species": "Stock", "alpha": "α", "alpha_lower": "95% from", "alpha_upper": "to", "beta": "β (t)"}
    columns |= {"beta_lower": "95% from", "beta_upper": "to", "sigma": "σ", "autocorrelation": "Autocorrelation"}
    caption = f"Thousands of recruits = {_EQUATIONS[fits.curve]}, from S tonnes of spawners"
    return table(fits.parameters, columns | {"p_value": "p against flat"}, caption, file="stock_recruitment")


def fits_section(fits: StockRecruitment | None, palette: Palette) -> Section | None:
    if fits is None:
        return None
    return Section("Spawners and recruits", [fits.describe(), _fits_figure(fits, palette), _parameters(fits)])


@page_for.register
def stock_recruitment_page(result: StockRecruitment) -> Page:
    figure = _fits_figure(result, Palette(result.parameters["species"]))
    sections = [Section("The parameters", [_parameters(result)])]
    return Page("Spawners and recruits", result.describe(), result.caveats, figure, sections)


def recent_section(recent: pd.DataFrame) -> Section | None:
    if recent.empty:
        return None
    wide = recent.pivot(index="species", columns="measure", values="ratio").loc[recent["species"].unique()].round(3)
    wide = wide.join(
        recent[recent["measure"] == "yield"].set_index("species")[["forecast", "recent"]].map(significant).round()
    )
    columns = {"species": "Stock", "forecast": "Long-term yield (t)", "recent": "Recent yield (t)", "yield": "Ratio"}
    columns |= {"recruitment": "Recruitment", "biomass": "Biomass", "ssb": "SSB"}
    caption = "The long term at status quo, as a multiple of the mean of the last years"
    rule = f"A forecast counts as far from the last ten years if it differs from them by a factor of {FAR:g} or more."
    return Section("Is it like the recent past?", [rule, table(wide.reset_index(), columns, caption, file="recent")])


def gislason_section(result: ForecastResult, palette: Palette) -> Section | None:
    if result.yield_per_recruit.empty:
        return None
    eaten = result.yield_per_recruit.query("role != 'not eaten'")
    grams = eaten.pivot(index=["role", "species"], columns="recruitment_level", values="yield_per_recruit")
    relative = (100 * grams.div(grams[1.0].where(grams[1.0] > 0), axis=0)).dropna()
    blocks: list[Block] = []
    if len(relative):
        rises, claims = relative.iloc[:, -1] > relative.iloc[:, 0], []
        for role, expected, claim in (
            ("cannibal", False, "falls with recruitment for cannibals"),
            ("prey", True, "rises for other prey"),
        ):
            if role in rises.index:
                own = rises[role]
                sides = {"holds for": own.index[own == expected], "does not hold for": own.index[own != expected]}
                verdict = ", but ".join(f"{word} {listing(names)}" for word, names in sides.items() if len(names))
                claims.append(f"Gislason found that yield per recruit {claim}. Here that {verdict}.")
        axes = panels(
            [""],
            "Recruitment, as a multiple of its mean",
            "Yield per recruit (% of that at the mean)",
            width=6.8,
            height=3.2,
        )
        looks = palette.lines(relative.index.get_level_values("species")[:MOST_PANELS])
        for name, look in looks.items():
            axes[0].plot(relative.columns, relative.xs(name, level="species").iloc[0], **look)
        legend(axes[0], looks)
        caption = "Yield per recruit as one stock's recruitment changes. A single-species model would give level lines."
        blocks += [
            " ".join(claims),
            finish(
                axes,
                "yield_per_recruit",
                caption,
                "Lines of yield per recruit against recruitment, for each prey stock.",
            ),
        ]
    random = result.random_recruitment.dropna(subset="change")
    if len(random):
        worst = random.loc[random["change"].abs().idxmax()]
        moved = random.loc[random["change"].abs() >= _BARELY, "species"].unique()
        verdict = (
            f"holds, within {_BARELY}%, for all but {listing(moved)}"
            if len(moved)
            else f"holds for every stock, within {_BARELY}%"
        )
        shown = random.assign(**{name: with_errors(random, name) for name in ("yield", "sd", "change")})
        columns = {"species": "Stock", "recruitment": "Recruitment", "yield": "Mean yield (t)", "sd": "SD"}
        caption = f"Yield in {RANDOM_RUNS} runs of {RANDOM_YEARS} years of random recruitment, ± the Monte Carlo error"
        blocks += [
            f"His finding that random recruitment barely moves mean yield {verdict}. The largest move is"
            f" {plus_minus(worst['change'], worst['change_se'], '+')}%, for {worst['species']}.",
            table(shown, columns | {"change": "Against constant (%)"}, caption, folded=True),
        ]
    return Section("Gislason's two experiments", blocks)
