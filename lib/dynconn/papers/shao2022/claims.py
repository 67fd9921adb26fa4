"""Every result that the paper states, beside ours."""

from collections.abc import Iterator
from dataclasses import dataclass

import xarray as xr

from dynconn.papers.scorecard import Claim, measured, needs_data, stated
from dynconn.papers.shao2022.perturbation import MAX_ORDER, PAPER_AMPLITUDES, TRUE_ORDER

CHANNELS = ("effect", "cause")
NO_BIAS = 4.0
"""Standard errors within which the largest of some tens of estimates counts as unbiased."""
SEEN_IN = 0.95
"""The share of replicates or panels in which a statement must hold."""


@dataclass(frozen=True)
class Animal:
    """One of the paper's recordings, or its simulated stand-in."""

    name: str
    figure: int
    regions: tuple[str, str]
    """The upstream and the downstream region."""
    orders: dict[str, xr.Dataset]
    """The gathered orders under each alignment, "all" and "peak"."""
    dataset: str | None
    """The recording's name in the config; None for a stand-in."""

    def mean_order(self, align: str, region: str, criterion: str = "ensemble") -> float:
        """The mean over pairs; NaN if the region had no events."""
        best = self.orders[align]["best"].reindex(aligned_on=[region])
        return best.sel(criterion=criterion).mean().item()


def all_claims(
    perturbation: xr.Dataset, selection: xr.Dataset, animals: list[Animal]
) -> list[Claim]:
    """The rows of the scorecard, in the paper's order."""
    recorded = [claim for animal in animals for claim in _recording(animal)]
    return [*_figure1(perturbation), *recorded, *_figure4(selection), *_discussion(perturbation)]


def _figure1(study: xr.Dataset) -> Iterator[Claim]:
    def order_is_true(what: str, note: str = "", **case: str | int) -> Claim:
        orders = study["best"].sel({"criterion": "ensemble"} | case)
        spread = orders.std(ddof=1).item() if orders.size > 1 else None
        mean = orders.mean().item()
        note = f"{orders.size} run(s), orders to {MAX_ORDER}. {note}"
        return measured(
            f"Fig 1: {what}", TRUE_ORDER, mean, tolerance=0.25, spread=spread, note=note
        )

    best = study["best"].sel(criterion="ensemble")
    for amplitude in PAPER_AMPLITUDES:
        for criterion, name in (("ensemble", "ensemble BIC"), ("ensemble_full", "full version")):
            what = f"order on true times, amplitude {amplitude}, {name}"
            yield order_is_true(what, amplitude=amplitude, alignment="true", criterion=criterion)
    for channel in CHANNELS:
        mean = best.sel(alignment=f"{channel}, all").mean("replicate").to_series()
        by_height = ", ".join(f"{order:.3g} at {height}" for height, order in mean.items())
        note = (
            f"The paper does not give the wavelet's scale. By its peak height we get {by_height}."
        )
        what = f"order on every sample of the {channel} over threshold, amplitude 5"
        yield order_is_true(what, note, amplitude=5, alignment=f"{channel}, all")
    effect, cause = (best.sel(amplitude=10, alignment=f"{channel}, all") for channel in CHANNELS)
    for channel, orders in zip(CHANNELS, (effect, cause), strict=True):
        yield stated(
            f"Fig 1: the order is too high on every sample of the {channel}, amplitude 10",
            f"above {TRUE_ORDER}",
            f"{orders.mean():.3g}",
            holds=bool((orders > TRUE_ORDER).mean() >= SEEN_IN),
            rule=f"above {TRUE_ORDER} in {SEEN_IN:.0%} of runs",
        )
    capped = bool((effect == MAX_ORDER).all() and (cause == MAX_ORDER).all())
    yield stated(
        "Fig 1: aligning on the effect inflates the order more than aligning on the cause",
        "effect above cause",
        f"{effect.mean():.3g} against {cause.mean():.3g}",
        holds=bool((effect > cause).mean() > 0.5),
        rule="higher in most runs at amplitude 10",
        note="Both choose the highest order tried." if capped else "",
    )
    published = study["best"].sel(amplitude=PAPER_AMPLITUDES)
    gap = abs(published.sel(criterion="ensemble") - published.sel(criterion="ensemble_full"))
    yield stated(
        "Fig 1: the ensemble BIC and its full version choose almost the same order",
        "almost identical",
        f"equal in {(gap == 0).mean().item():.0%} of {gap.size} panels",
        holds=bool((gap <= 1).mean() >= SEEN_IN),
        rule=f"at most 1 apart in {SEEN_IN:.0%} of panels",
    )


def _recording(animal: Animal) -> Iterator[Claim]:
    def claim(what: str, published: str, ours: str, holds: bool, rule: str) -> Claim:
        what = f"Fig {animal.figure}: {what}"
        if animal.dataset is None:
            note = f"Give an `events` dataset `paper_figure: {animal.figure}`. Rule: {rule}."
            return needs_data(what, published, ours=f"stand-in: {ours}", note=note)
        return stated(what, published, ours, holds=holds, rule=rule, note=f"From {animal.dataset}.")

    orders, (upstream, downstream) = animal.orders["all"], animal.regions
    best = orders["best"].sel(criterion="ensemble")
    expected, n_pairs = {2: 1024, 3: 16}[animal.figure], best.count("pair").min().item()
    what = "channel pairs under each alignment"
    yield claim(what, str(expected), str(n_pairs), n_pairs == expected, "the same number")

    up, down = (animal.mean_order("all", region) for region in animal.regions)
    what = f"the order is higher aligned on {downstream} than on {upstream}"
    yield claim(
        what, "higher", f"{down:.1f} against {up:.1f}", down > up, "a higher mean over pairs"
    )

    if animal.figure == 2:
        full = animal.mean_order("all", upstream, "ensemble_full")
        yield claim(
            f"aligned on {upstream}, the full version chooses a slightly lower order",
            "slightly lower",
            f"{full:.2f} against {up:.2f}",
            0 < up - full <= 2,
            "a mean over pairs that is lower by at most 2",
        )
    below = ((best < orders["order"].max()).sum() / best.count()).item()
    yield claim(
        "the ensemble BIC finds a small enough order",
        "a minimum within the orders tried",
        f"in {below:.0%} of panels",
        below >= SEEN_IN,
        f"below the highest order tried in {SEEN_IN:.0%} of panels",
    )


def _figure4(selection: xr.Dataset) -> Iterator[Claim]:
    errors = abs(selection["bias"] / selection["standard_error"])
    before = errors.sel(time=slice(None, 0)).max(["time", "target", "source"]).min().item()
    after = errors.sel(time=slice(1, None)).max().item()
    yield stated(
        "Fig 4: selection creates dependencies up to the event, and none after it",
        "before only",
        f"largest bias {before:.0f} standard errors before, {after:.1f} after",
        holds=after < NO_BIAS < before,
        rule=f"over {NO_BIAS:g} standard errors before under both selections, and under that after",
    )
    coupling = errors.sel(source="cause", target="effect").max("time")
    on_effect, on_cause = (coupling.sel(selected_on=channel).item() for channel in CHANNELS)
    yield stated(
        "Fig 4: selecting on the cause leaves the coupling unbiased; on the effect it does not",
        "unbiased on the cause",
        f"{on_cause:.1f} standard errors on the cause, {on_effect:.0f} on the effect",
        holds=on_cause < NO_BIAS < on_effect,
        rule=f"under {NO_BIAS:g} standard errors on the cause and over that on the effect",
    )


def _discussion(study: xr.Dataset) -> Iterator[Claim]:
    best = study["best"].sel(criterion="ensemble")
    no_pulse = best.sel(amplitude=0, alignment=[f"{channel}, all" for channel in CHANNELS])
    jittered = study["jittered_best"].sel(amplitude=10).isel(jitter=-1)
    yield stated(
        "Sec 4: selection bias is what inflates the order",
        "selection",
        f"order {no_pulse.mean():.3g} by selection alone, {jittered.mean():.3g} by jitter alone",
        holds=bool((no_pulse > TRUE_ORDER).mean() > 0.5),
        rule=f"with no pulse, thresholding gives an order above {TRUE_ORDER} in most runs",
        note=f"Jitter: true times moved by up to {jittered['jitter'].item()} ms, amplitude 10.",
    )
    peaks = best.sel(amplitude=PAPER_AMPLITUDES, alignment=[f"{c}, peak" for c in CHANNELS])
    right = int((peaks == TRUE_ORDER).sum())
    yield stated(
        "Sec 4: the true order cannot be recovered from detected events (left as an open problem)",
        "not recovered",
        f"aligned on peaks, order {TRUE_ORDER} in {right} of {peaks.size} panels",
        holds=right < SEEN_IN * peaks.size,
        exceeded=right >= SEEN_IN * peaks.size,
        rule=f"exceeded if {SEEN_IN:.0%} of panels at amplitudes 5 and 10 give the true order",
    )
