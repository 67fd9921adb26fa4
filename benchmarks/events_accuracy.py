"""How often the event study finds a planted order, and how often it finds a link that is not there.

Usage: python benchmarks/events_accuracy.py
"""

import warnings
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import xarray as xr
from harness import show

import dynconn as dc
from dynconn.data.containers import as_panel
from dynconn.events.simulate import PAPER_SYSTEM, perturbation_events, random_system, var_trials

Rows = Iterator[dict[str, object]]

UNCOUPLED = np.eye(3)[:, :, None] * [0.5, -0.3]
FORWARD, BACK = {"source": "cause", "target": "effect"}, {"source": "effect", "target": "cause"}


def paper_system(n_seeds: int = 20) -> Rows:
    """Figure 1's system, 5,000 events, aligned on peaks."""
    for amplitude in (5, 10):
        runs: dict[str, list[tuple[float, ...]]] = {"cause": [], "effect": []}
        for seed in range(n_seeds):
            recording, _ = perturbation_events(amplitude, seed=seed)
            for channel, results in runs.items():
                events = dc.detect_events(recording, channel, (50, 70))
                panel = dc.extract_panel(recording, events, (-0.11, 0.1))
                order = dc.select_order(panel)["best"].sel(criterion="ensemble").item()
                rdcs = dc.causal_strength(panel, order, bootstraps=0, shuffles=0)["rdcs"]
                forward, back = (rdcs.sel(link).to_numpy() for link in (FORWARD, BACK))
                rise = forward.max() - forward[:20].mean()
                results.append((order == 4, rise, back.max() / rise))
        for channel, results in runs.items():
            right, rises, shares = np.transpose(results)
            yield {
                "amplitude": amplitude,
                "aligned on": channel,
                "order 4": f"{right.sum():.0f} of {n_seeds}",
                "least rise of rDCS (nats)": rises.min(),
                "reverse / rise, at most": f"{shares.max():.1%}",
            }


def random_systems() -> Rows:
    """Orders 1 to 6 on 2 to 5 channels, five systems of each, with 100 samples a trial."""
    for last_lag, n_trials in ((0.3, 1000), (0.3, 300), (0.3, 100), (0.15, 1000)):
        errors = []
        for seed, (order, n_channels, _) in enumerate(product(range(1, 7), range(2, 6), range(5))):
            panel = var_trials(
                random_system(n_channels, order, seed, last_lag), n_trials, 108, seed
            )
            errors.append(
                dc.select_order(panel, 8)["best"].sel(criterion="ensemble").item() - order
            )
        low, right, high = (int(np.sum(np.sign(errors) == sign)) for sign in (-1, 0, 1))
        yield {"last lag": last_lag, "trials": n_trials, "right": right, "low": low, "high": high}


def uneven_trials(seed: int) -> xr.DataArray:
    loudness = np.random.default_rng([seed, 1]).lognormal(0, 0.5, (200, 1, 1))
    return var_trials(UNCOUPLED, 200, 42, seed) * loudness


def detected_in_noise(seed: int) -> xr.DataArray:
    noise = dc.as_recording(np.random.default_rng(seed).standard_normal((60_000, 2)), 1000)
    events = dc.detect_events(noise, 0, (100, 200), threshold=2.5, min_gap=0.05)
    return dc.extract_panel(noise, events, (-0.022, 0.02))


def common_input(seed: int) -> xr.DataArray:
    rng = np.random.default_rng(seed)
    burst = np.cos(np.arange(42)) * np.hanning(42) * rng.normal(5, 1.5, (200, 1))
    return as_panel(rng.standard_normal((200, 42, 2)) + burst[:, :, None])


def false_links(n_seeds: int = 200) -> Rows:
    """The share of panels in which an absent link passes the 5 % level."""
    cases: dict[str, tuple[Callable[[int], xr.DataArray], int]] = {
        "3 uncoupled channels, 200 trials": (lambda seed: var_trials(UNCOUPLED, 200, 42, seed), 2),
        "the same, 20 trials": (lambda seed: var_trials(UNCOUPLED, 20, 42, seed), 2),
        "200 trials of uneven loudness": (uneven_trials, 2),
        "events detected in noise": (detected_in_noise, 2),
        "Figure 1's reverse link": (lambda seed: var_trials(PAPER_SYSTEM, 200, 44, seed), 4),
        "a common input of varying size": (common_input, 2),
    }
    for name, (simulate, order) in cases.items():
        passed = []
        for seed in range(n_seeds):
            result = dc.causal_strength(simulate(seed), order, bootstraps=0, shuffles=39, seed=seed)
            p_values = result[["te_p_value", "dcs_p_value", "rdcs_p_value"]].to_array().to_numpy()
            absent = p_values[:, 1, :1] if "reverse" in name else p_values.reshape(3, -1)
            passed.append((absent <= 0.05).any(axis=1))
        shares = [f"{share:.1%}" for share in np.mean(passed, axis=0)]
        yield {"no link": name} | dict(zip(("TE", "DCS", "rDCS"), shares, strict=True))


def bands_and_whiteness(n_seeds: int = 100) -> Rows:
    """On a white source with weight 0.5, every measure is log(1.25) / 2."""
    system = np.array([[[0.5], [0.5]], [[0.0], [0.0]]])
    for n_trials in (50, 500):
        covered, flagged = [], []
        for seed in range(n_seeds):
            panel = var_trials(system, n_trials, 31, seed)
            link = dc.causal_strength(panel, 1, shuffles=0, seed=seed)
            lower, upper = (link[f"rdcs_{end}"].to_numpy()[:, 0, 1] for end in ("lower", "upper"))
            covered.append((lower <= np.log(1.25) / 2) & (np.log(1.25) / 2 <= upper))
            paper = var_trials(PAPER_SYSTEM, n_trials, 60, seed)
            flagged.append([dc.fit_var(paper, order)["whiteness_p"] < 0.01 for order in (4, 3)])
        at_true_order, one_too_low = np.mean(flagged, axis=0)
        yield {
            "trials": n_trials,
            "rDCS band covers the truth": f"{np.mean(covered):.0%}",
            "not white at the true order": f"{at_true_order:.0%}",
            "not white at one order too low": f"{one_too_low:.0%}",
        }


if __name__ == "__main__":
    warnings.simplefilter("ignore", dc.DynconnWarning)
    show("Figure 1's system", paper_system())
    show("Random systems", random_systems())
    show("False links", false_links())
    show("Bands and whiteness", bands_and_whiteness())
