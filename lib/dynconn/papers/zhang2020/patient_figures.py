"""Figures 1, 4 and 5 of Zhang et al. (2020), drawn from the simulated patient."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dynconn.papers.zhang2020.patient import FIGURE5_CHANNELS, FIGURE5_MODELS
from dynconn.papers.zhang2020.simulated_patient import ONSET_CHANNEL, TEMPORAL
from dynconn.plots.seizures import TIME_LABEL, PatientFigures
from dynconn.plots.style import COLORS, mark_stand_in, new_figure


def figure1(patient: PatientFigures, aligned: xr.Dataset) -> Figure:
    """Where the electrodes are, and a second of two of them."""
    figure = new_figure(11, patient.network_height(5.5))
    axes = figure.subplot_mosaic([["map", ONSET_CHANNEL], ["map", TEMPORAL[0]]])
    temporal = patient.layout.index.isin(TEMPORAL)
    colours = np.where(temporal, 0, 1 + np.arange(len(temporal)))
    patient.draw_network(axes["map"], np.zeros((0, 0)), colours, width=5.5)
    axes["map"].set_title(f"(a) Electrodes: temporal lobe in blue, onset at {ONSET_CHANNEL}")
    second = aligned["signal"].isel(seizure=0).sel(time=slice(-1, 0))
    for name, color in ((ONSET_CHANNEL, COLORS[1]), (TEMPORAL[0], COLORS[0])):
        trace = second.sel(channel=name)
        axes[name].plot(trace["time"], 1e6 * (trace - trace.mean()), color=color)
        axes[name].set_ylabel(f"{name} (µV)")
    axes[ONSET_CHANNEL].set_title("(b) Two regions")
    axes[TEMPORAL[0]].set_xlabel(TIME_LABEL)
    mark_stand_in(figure)
    return figure


def figure4(patient: PatientFigures) -> Figure:
    """Networks of single seizures, and of the average over four."""
    networks = patient.networks
    single = networks[["seizure_selected", "seizure_cluster"]].rename(
        seizure_selected="selected", seizure_cluster="cluster"
    )
    panels = {
        "(a) Seizure 2, 1 s before onset": single.sel(seizure=2, start=-1),
        "(b) Seizure 3, 2 s before onset": single.sel(seizure=3, start=-2),
        "(c) Average of four seizures, 1 s before onset": networks.sel(start=-1),
        "(d) Average of four seizures, 9 s before onset": networks.sel(start=-9),
    }
    figure = new_figure(11, 2 * patient.network_height(5.5) - 0.6)
    for ax, (title, network) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
        patient.draw_network(ax, network["selected"].values, network["cluster"].values, width=5.5)
        ax.set_title(title)
    patient.add_legend(figure, f"edge at a false discovery rate of {100 * networks.fdr:g} %")
    mark_stand_in(figure)
    return figure


def figure5(states: xr.DataArray) -> Figure:
    """Observed signals beside the solutions of the two fitted equations."""
    figure = new_figure(11, 3.4)
    axes = figure.subplots(1, len(FIGURE5_CHANNELS))
    for letter, ax, name in zip("abc", axes, FIGURE5_CHANNELS, strict=True):
        traces = 1e6 * states.sel(channel=name)
        traces -= traces.sel(model="observed").mean()
        for model, color in zip(("observed", *FIGURE5_MODELS), ("#999999", *COLORS), strict=False):
            ax.plot(traces["time"], traces.sel(model=model), color=color, label=model)
        ax.set(title=f"({letter}) {name}", xlabel=TIME_LABEL)
    axes[0].set_ylabel("Signal (µV)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    mark_stand_in(figure)
    return figure
