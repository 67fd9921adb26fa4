"""An MNE Raw or Epochs as a labelled array, with what its metadata say about the samples."""

from typing import Any

import xarray as xr

from dynconn.core.notes import note, warn
from dynconn.data.channels import listing
from dynconn.data.spans import blank, marked_spans, marks_of, tell_of

_UNITS = dict.fromkeys(["eeg", "ecog", "seeg", "dbs", "eog", "ecg", "emg"], "V")
_UNITS |= {"mag": "T", "grad": "T/m", "csd": "V/m²", "hbo": "M", "hbr": "M"}


def labelled(data: Any, picks: list[int]) -> xr.DataArray:
    """The channels at `picks`. A Raw is NaN in the spans annotated as bad and after joins."""
    source, sfreq = type(data).__name__, float(data.info["sfreq"])
    values, names = data.get_data(picks=picks), [data.ch_names[i] for i in picks]
    coords = {"time": data.times, "channel": names}
    if values.ndim == 3:
        coords["condition"] = ("trial", epoch_conditions(data))
        _warn_of_bad_epochs(data, source)
    elif hasattr(data, "annotations"):  # An Evoked has none.
        spans = marked_spans(marks_of(data), sfreq)
        blank(values.T, names, spans)
        tell_of(spans, names, 0, len(data.times), sfreq, source)
    if first := getattr(data, "first_samp", 0):
        note(
            f"{source}: time and samples count from its first sample, which MNE numbers {first}. "
            "Subtract that from the samples of MNE's events."
        )
    attrs = {"sfreq": sfreq, "source": source} | _units(data, picks, source)
    return xr.DataArray(values, coords, ("trial", "channel", "time")[-values.ndim :], attrs=attrs)


def epoch_conditions(epochs: Any) -> list[str]:
    """The name of each epoch's event."""
    names = {code: name for name, code in epochs.event_id.items()}
    return [str(names.get(code, code)) for code in epochs.events[:, 2]]


def _warn_of_bad_epochs(epochs: Any, source: str) -> None:
    """MNE drops such epochs unless it is told to keep them, so they are kept here too."""
    marked = sum(
        bool(marked_spans([(x[0] - epochs.tmin, *x[1:3]) for x in marks], epochs.info["sfreq"]))
        for marks in epochs.get_annotations_per_epoch()
    )
    if marked:
        warn(
            f"{source}: {marked} epochs overlap a span annotated as bad, or a join, and are kept. "
            "Make the epochs with `reject_by_annotation=True`."
        )


def _units(data: Any, picks: list[int], source: str) -> dict[str, str]:
    units = sorted({_UNITS.get(kind, "") for kind in data.get_channel_types(picks)})
    if len(named := list(filter(None, units))) > 1:
        warn(f"{source}: its channels are in different units ({listing(named)}). Choose one type.")
    return {"units": units[0]} if len(units) == 1 and named else {}
