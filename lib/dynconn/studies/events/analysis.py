"""The order and the causal strengths of every group of channels on one stored panel."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from dynconn.core.arrays import PAIR
from dynconn.core.errors import InputError
from dynconn.core.notes import warn
from dynconn.core.seeds import derive_seed
from dynconn.events.causality import causal_strength
from dynconn.events.moments import SINGULAR, Moments
from dynconn.events.order import TRIALS_PER_WEIGHT, score_orders
from dynconn.events.panel import event_numbers
from dynconn.events.screen import screen
from dynconn.events.strength import MEASURES, baseline_mask, fit_strengths
from dynconn.events.var import Fit, checked_fit, fit_var, is_white, whiteness
from dynconn.studies.events.channel_groups import Layout
from dynconn.studies.events.pooling import pair_moments, unfold

ENOUGH_EVENTS = 1000
"""From this many events on, the BIC's order is used as it is."""
MORE_LAGS = 3


@dataclass(frozen=True)
class Analysis:
    """Of one stored panel, whose first `max_order` samples serve only as history."""

    stored: xr.DataArray
    layout: Layout
    max_order: int

    def scores(self) -> Iterator[xr.Dataset]:
        """For each group: what `select_order` gives, and the trials' mean and variance.

        A group that cannot be fitted is left out with a warning.
        """
        groups, history = self.layout.groups_on(self.stored.attrs["event_set"]), self.max_order
        name, units = self.stored.attrs["source"], {"units": self.stored.attrs["units"]}
        for number, labels, moments in self._moments(groups, history):
            try:
                if self.layout.regions:
                    _refuse_copies(moments, groups[number])
                result = score_orders(moments, history, self._time, name)
            except InputError as error:
                warn(str(error))
                continue
            result = result.assign(
                trial_mean=(("time", "channel"), moments.mean[history:], units),
                trial_variance=(("time", "channel"), moments.variance[history:]),
                n_trials=moments.n_trials,
                n_events=event_numbers(self.stored).max() + 1,
            )
            yield result.assign_coords(channel=labels, aligned_on=self._alignment, pair=number)

    def orders(self, scores: xr.Dataset, order: int | None) -> dict[int, int]:
        """For each of its groups in a stack of `scores`: `order`, or else the ensemble BIC's."""
        if not scores.data_vars:
            return {}
        mine = scores["pair"].isin(list(self.layout.groups_on(self.stored.attrs["event_set"])))
        mine = mine & (scores["aligned_on"] == self._alignment)
        bic = scores.sel(criterion="ensemble").isel(analysis=mine)
        pairs = bic["pair"].to_numpy()
        if order is None:
            best = zip(pairs.tolist(), bic["best"].to_numpy().astype(int).tolist(), strict=True)
            return {number: self._whitening_order(number, lowest) for number, lowest in best}
        possible = order <= bic["score"].count("order").to_numpy()
        if not possible.all():
            name = self.stored.attrs["source"]
            warn(f"{name}: order {order} cannot be fitted, so it has no links.")
        return dict.fromkeys(pairs[possible].tolist(), order)

    def strengths(
        self, orders: Mapping[int, int], baseline: tuple[float, float] | None
    ) -> Iterator[xr.Dataset]:
        """TE, DCS and rDCS of the groups numbered in `orders`, each at its order."""
        if not orders:
            return
        groups = {n: group for n, group in enumerate(self.layout.groups) if n in orders}
        name = self.stored.attrs["source"]
        rest = baseline_mask(self._time, baseline, name)
        for number, labels, moments in self._moments(groups, max(orders.values())):
            fit = checked_fit(name, moments, orders[number], history=self.max_order)
            measures = zip(MEASURES, fit_strengths(fit, rest).astype(np.float32), strict=True)
            result = xr.Dataset(
                {measure: (("time", *PAIR), values) for measure, values in measures},
                coords={"time": self._time, "target": labels, "source": labels},
            )
            at_rest = result["rdcs"].isel(time=rest).mean("time")
            result = result.assign(rdcs_at_rest=at_rest, order=orders[number])
            yield result.assign_coords(aligned_on=self._alignment, pair=number)

    def tests(
        self, orders: Mapping[int, int], tested: Collection[int], seed: int, **options: Any
    ) -> Iterator[xr.Dataset]:
        """For the `tested` groups: the checked fit, and `causal_strength`'s bands and levels."""
        event_set = self.stored.attrs["event_set"]
        for number in sorted(set(tested) & set(orders)):
            group, order = self.layout.groups[number], orders[number]
            panel = unfold(self.stored, group).isel(time=slice(self.max_order - order, None))
            if self.layout.regions:
                name = f"Channels {' and '.join(group)}, aligned on {event_set}"
                panel = panel.assign_coords(channel=self.layout.regions).assign_attrs(source=name)
            result = fit_var(panel, order)
            result["white"] = float(
                is_white(result["residual_correlation"].values, result["whiteness_p"].item())
            )
            if result.sizes["target"] > 1:
                own_seed = derive_seed(seed, event_set, *group)
                strength = causal_strength(panel, order, seed=own_seed, **options)
                result = result.assign(strength.drop_vars(MEASURES))
            yield result.drop_attrs().assign_coords(aligned_on=self._alignment, pair=number)

    @property
    def _time(self) -> np.ndarray:
        time = self.stored["time"].to_numpy()
        return time[self.max_order : len(time) - int(self.stored.attrs["slack"])]

    @property
    def _alignment(self) -> str:
        return self.layout.alignment(self.stored.attrs["event_set"])

    def _moments(
        self, groups: Mapping[int, tuple[str, ...]], max_lag: int
    ) -> Iterator[tuple[int, list[str], Moments]]:
        """Each group's number, its channels' labels (for a pair, their regions), its moments."""
        if regions := self.layout.regions:
            moments = pair_moments(self.stored, groups.values(), max_lag)
            yield from ((n, regions, m) for n, m in zip(groups, moments, strict=True))
        else:
            screened = screen(unfold(self.stored), max_lag, "max_order")
            yield 0, screened.channels, screened.moments

    def _whitening_order(self, number: int, order: int) -> int:
        """`order`, raised to the first that leaves white residuals if a few more lags do.

        On few events the BIC leaves out real lags, and other channels stand in as false links.
        """
        if len(self.stored) >= ENOUGH_EVENTS or self.stored.attrs["slack"]:
            return order
        panel = unfold(self.stored, self.layout.groups[number])
        screened = screen(panel, self.max_order, "max_order")
        affordable = len(panel) // (TRIALS_PER_WEIGHT * len(screened.channels))
        for higher in range(order, min(order + MORE_LAGS, self.max_order, affordable) + 1):
            if (fit := Fit.of(screened.moments, higher)).singular:
                break
            if is_white(*whiteness(fit.innovations(screened.panel.to_numpy()), higher)):
                return higher
        return order


def _refuse_copies(moments: Moments, pair: tuple[str, ...]) -> None:
    covariance = moments.products[:, 0].mean(axis=0)
    if 0 < (1 - SINGULAR) * np.diag(covariance).prod() < covariance[0, 1] ** 2:
        raise InputError(f"Channel {pair[1]} is a copy of {pair[0]}, so their pair is left out.")
