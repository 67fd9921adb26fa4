"""Every result that the paper states, beside ours."""

from collections.abc import Iterator
from dataclasses import dataclass

import xarray as xr

from dynconn.papers.scorecard import ALPHA, Claim, Extension, by_item, needs_data, stated
from dynconn.papers.shao2022.perturbation import CHANNELS, MAX_ORDER, PAPER_AMPLITUDES, TRUE_ORDER

NO_BIAS = 3.5
"""Standard errors that the largest of 100 unbiased estimates passes with the chance `ALPHA`."""
SEEN_IN = 1 - ALPHA
"""The share of panels in which a statement about all of them must hold."""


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
    return by_item(
        {
            "Figure 1: the order of simulated events": [
                *_true_times(perturbation),
                *_weak_events(perturbation),
                *_strong_events(perturbation),
            ],
            "Sec. 2.3: the two forms of the criterion agree": [_agreement(perturbation)],
            **{f"Figure {each.figure}: the {each.name}": _recording(each) for each in animals},
            "Figure 4: selection bias": _figure4(selection),
            "Sec. 4: selection is what inflates the order": [_explanation(perturbation)],
        }
    )


def extensions(study: xr.Dataset) -> list[Extension]:
    """Peak alignment, which answers the problem that Sec. 4 leaves open."""

    def right(kind: str) -> str:
        orders = detected(study, kind).sel(amplitude=PAPER_AMPLITUDES)
        return f"{int((orders == TRUE_ORDER).sum())} of {orders.size}"

    measure = "Detected panels with the true order, at amplitudes 5 and 10"
    note = "Ours aligns each event on its peak, as the authors' later scripts also do."
    return [Extension(measure, right("thinned"), right("peak"), note)]


def detected(study: xr.Dataset, kind: str) -> xr.DataArray:
    """The ensemble BIC's order (replicate, amplitude, channel) under one way of detecting."""
    best = study["best"].sel(criterion="ensemble", alignment=[f"{c}, {kind}" for c in CHANNELS])
    return best.rename(alignment="channel").assign_coords(channel=list(CHANNELS))


def _order_is_true(what: str, orders: xr.DataArray, note: str = "") -> Claim:
    """The paper shows one run, so its order must be the usual one."""
    return stated(
        f"Fig 1: {what}",
        str(TRUE_ORDER),
        f"{orders.mean():.3g}",
        holds=(orders == TRUE_ORDER).mean() > 0.5,
        rule=f"most of {orders.size} run(s) choose {TRUE_ORDER}, from orders up to {MAX_ORDER}",
        note=note,
        cause="omitted detail" if note else "unknown",
    )


def _true_times(study: xr.Dataset) -> Iterator[Claim]:
    for amplitude in PAPER_AMPLITUDES:
        for criterion, name in (("ensemble", "ensemble BIC"), ("ensemble_full", "full version")):
            orders = study["best"].sel(amplitude=amplitude, alignment="true", criterion=criterion)
            yield _order_is_true(f"order on true times, amplitude {amplitude}, {name}", orders)


def _weak_events(study: xr.Dataset) -> Iterator[Claim]:
    for channel in CHANNELS:
        orders = detected(study, "thinned").sel(channel=channel)
        by_height = orders.mean("replicate").to_series()
        note = (
            "The paper gives neither the wavelet's scale nor the thinning. By peak height we get "
            + ", ".join(f"{order:.3g} at {height}" for height, order in by_height.items())
            + f". Without thinning it is {_usual(study, 'all', 5, channel)}, and with a wavelet "
            f"of 200 ms {study['stretched_best'].sel(channel=channel).median():g}."
        )
        what = f"order on samples of the {channel} over threshold, amplitude 5"
        yield _order_is_true(what, orders.sel(amplitude=5), note)


def _strong_events(study: xr.Dataset) -> Iterator[Claim]:
    effect, cause = detected(study, "thinned").sel(amplitude=10).transpose("channel", ...)
    for channel, orders in zip(CHANNELS, (effect, cause), strict=True):
        yield stated(
            f"Fig 1: the order is too high on samples of the {channel}, amplitude 10",
            f"above {TRUE_ORDER}",
            f"{orders.mean():.3g}",
            holds=(orders > TRUE_ORDER).mean() > 0.5,
            rule=f"above {TRUE_ORDER} in most runs",
        )
    yield stated(
        "Fig 1: aligning on the effect inflates the order more than aligning on the cause",
        "effect above cause",
        f"{effect.mean():.3g} against {cause.mean():.3g}",
        holds=(effect > cause).mean() > 0.5,
        rule="higher in most runs at amplitude 10",
        note=f"It is higher in {int((effect > cause).sum())} of {effect.size}. Without thinning "
        f"the orders are {' and '.join(_usual(study, 'all', 10, c) for c in CHANNELS)}.",
    )


def _usual(study: xr.Dataset, kind: str, amplitude: int, channel: str) -> str:
    order = detected(study, kind).sel(amplitude=amplitude, channel=channel).median()
    return f"{order:g} (the highest tried)" if order == MAX_ORDER else f"{order:g}"


def _agreement(study: xr.Dataset) -> Claim:
    alignments = ["true", *(f"{channel}, thinned" for channel in CHANNELS)]
    best = study["best"].sel(amplitude=PAPER_AMPLITUDES, alignment=alignments)
    gap = abs(best.sel(criterion="ensemble") - best.sel(criterion="ensemble_full"))
    return stated(
        "Fig 1: the ensemble BIC and its full version choose almost the same order",
        "almost identical",
        f"equal in {(gap == 0).mean().item():.0%} of {gap.size} panels",
        holds=(gap <= 1).mean() >= SEEN_IN,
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


def _explanation(study: xr.Dataset) -> Claim:
    no_pulse = detected(study, "thinned").sel(amplitude=0)
    selected = study["selected_best"].sel(amplitude=10)
    jittered = study["jittered_best"].sel(amplitude=10).mean("replicate")
    return stated(
        "Sec 4: selection bias is what inflates the order",
        "selection",
        f"order {no_pulse.mean():.3g} and {selected.mean():.3g} by selection alone, "
        f"up to {jittered.max():.3g} by jitter alone",
        holds=any((orders > TRUE_ORDER).mean() > 0.5 for orders in (no_pulse, selected)),
        rule=f"selection alone gives an order above {TRUE_ORDER} in most runs, with no pulse "
        "or by keeping the higher half of the true events at amplitude 10",
        note=f"Jitter moves the true times by up to {jittered['jitter'].max().item()} ms, with no "
        "threshold. What inflates the order is pooling shifted copies of one pulse.",
        cause="error in print",
    )
