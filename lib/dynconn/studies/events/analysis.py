"""The order and the causal strengths of every group of channels on one stored panel."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import xarray as xr

from dynconn.core.errors import InputError
from dynconn.core.notes import warn
from dynconn.core.seeds import derive_seed
from dynconn.events.causality import causal_strength
from dynconn.events.moments import SINGULAR, Moments
from dynconn.events.order import TRIALS_PER_WEIGHT, label_scores, score_orders
from dynconn.events.panel import event_numbers
from dynconn.events.screen import screen
from dynconn.events.strength import MEASURES, baseline_mask, fit_strengths
from dynconn.events.var import Fit, checked_fit, fit_var, is_white, whiteness
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.pooling import pair_moments, unfold

ENOUGH_EVENTS = 1000
"""From this many events on, the BIC's order is used as it is."""
MORE_LAGS = 3


def panel_orders(stored: xr.DataArray, layout: Layout, max_order: int) -> Iterator[xr.Dataset]:
    """For each group: what `select_order` gives, and the trials' mean and variance.

    A group that cannot be fitted is left out with a warning.
    """
    name, groups = stored.attrs["source"], layout.groups_on(stored.attrs["event_set"])
    time, units = _window(stored, max_order), {"units": stored.attrs["units"]}
    for number, labels, moments in _group_moments(stored, layout, groups, max_order):
        try:
            if layout.regions:
                _refuse_copies(moments, groups[number])
            result = label_scores(score_orders(moments, max_order, name), time)
        except InputError as error:
            warn(str(error))
            continue
        variance = np.einsum("tii->ti", moments.products[max_order:, 0])
        trials = {
            "trial_mean": (("time", "channel"), moments.mean[max_order:], units),
            "trial_variance": (("time", "channel"), variance),
            "n_trials": moments.n_trials,
            "n_events": event_numbers(stored).max() + 1,
        }
        yield _place(result.assign(trials).assign_coords(channel=labels), stored, layout, number)


def whitening_orders(
    stored: xr.DataArray, layout: Layout, orders: Mapping[int, int], max_order: int
) -> dict[int, int]:
    """`orders`, each raised to the first that leaves white residuals if a few more lags do.

    On few events the BIC leaves out real lags, and other channels stand in for them as false links.
    """
    if len(stored) >= ENOUGH_EVENTS or stored.attrs["slack"]:
        return dict(orders)

    def whitening(number: int, order: int) -> int:
        screened = screen(unfold(stored, layout.groups[number]), max_order, "max_order")
        affordable = len(stored) // (TRIALS_PER_WEIGHT * len(screened.channels))
        for higher in range(order, min(order + MORE_LAGS, max_order, affordable) + 1):
            if (fit := Fit.of(screened.moments, higher)).singular:
                break
            if is_white(*whiteness(fit.innovations(screened.panel.to_numpy()), higher)):
                return higher
        return order

    return {number: whitening(number, order) for number, order in orders.items()}


def panel_strengths(
    stored: xr.DataArray,
    layout: Layout,
    orders: Mapping[int, int],
    max_order: int,
    baseline: tuple[float, float] | None,
) -> Iterator[xr.Dataset]:
    """TE, DCS and rDCS of the groups numbered in `orders`, each at its order."""
    if not orders:
        return
    groups = {number: group for number, group in enumerate(layout.groups) if number in orders}
    name, time = stored.attrs["source"], _window(stored, max_order)
    rest = baseline_mask(time, baseline, name)
    for number, labels, moments in _group_moments(stored, layout, groups, max(orders.values())):
        fit = checked_fit(name, moments, orders[number], history=max_order)
        measures = fit_strengths(fit, rest)
        result = xr.Dataset(
            {
                measure: (("time", "target", "source"), values.astype(np.float32))
                for measure, values in zip(MEASURES, measures, strict=True)
            },
            coords={"time": time, "target": labels, "source": labels},
        )
        result["rdcs_at_rest"] = result["rdcs"].isel(time=rest).mean("time")
        yield _place(result.assign(order=orders[number]), stored, layout, number)


def panel_tests(
    stored: xr.DataArray,
    layout: Layout,
    orders: Mapping[int, int],
    tested: Collection[int],
    max_order: int,
    *,
    baseline: tuple[float, float] | None,
    bootstraps: int,
    shuffles: int,
    seed: int,
) -> Iterator[xr.Dataset]:
    """For the `tested` groups: bands, levels and p-values, and the fit with its whiteness check."""
    for number in sorted(set(tested) & set(orders)):
        group, order = layout.groups[number], orders[number]
        panel = unfold(stored, group).isel(time=slice(max_order - order, None))
        if layout.regions:
            name = f"Channels {' and '.join(group)}, aligned on {stored.attrs['event_set']}"
            panel = panel.assign_coords(channel=layout.regions).assign_attrs(source=name)
        result = fit_var(panel, order)
        result["white"] = float(
            is_white(result["residual_correlation"].values, result["whiteness_p"].item())
        )
        if result.sizes["target"] > 1:
            own_seed = derive_seed(seed, stored.attrs["event_set"], *group)
            strength = causal_strength(
                panel,
                order,
                baseline=baseline,
                bootstraps=bootstraps,
                shuffles=shuffles,
                seed=own_seed,
            )
            result = result.assign(strength.drop_vars(MEASURES))
        yield _place(result.drop_attrs(), stored, layout, number)


def _group_moments(
    stored: xr.DataArray, layout: Layout, groups: Mapping[int, tuple[str, ...]], max_lag: int
) -> Iterator[tuple[int, list[str], Moments]]:
    """Each group's number, the labels of its channels (for a pair, their regions), its moments."""
    if layout.regions:
        moments = pair_moments(stored, groups.values(), max_lag)
        yield from ((n, layout.regions, m) for n, m in zip(groups, moments, strict=True))
    else:
        screened = screen(unfold(stored), max_lag, "max_order")
        yield 0, screened.channels, screened.moments


def _refuse_copies(moments: Moments, pair: tuple[str, ...]) -> None:
    covariance = moments.products[:, 0].mean(axis=0)
    if 0 < (1 - SINGULAR) * np.diag(covariance).prod() < covariance[0, 1] ** 2:
        raise InputError(f"Channel {pair[1]} is a copy of {pair[0]}, so their pair is left out.")


def _window(stored: xr.DataArray, max_order: int) -> np.ndarray:
    return stored["time"].to_numpy()[max_order : stored.sizes["time"] - int(stored.attrs["slack"])]


def _place(result: xr.Dataset, stored: xr.DataArray, layout: Layout, number: int) -> xr.Dataset:
    return result.assign_coords(aligned_on=layout.alignment(stored.attrs["event_set"]), pair=number)
