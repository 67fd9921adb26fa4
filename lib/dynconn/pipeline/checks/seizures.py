"""Problems with a patient's entry that the files' headers reveal."""

from dynconn.data.channels import listing
from dynconn.data.clock import RATE_TOLERANCE
from dynconn.data.montages import bipolar_pairs
from dynconn.io.recordings import open_recording
from dynconn.io.source import Source
from dynconn.io.tables import read_positions
from dynconn.pipeline.checks.survey import Survey
from dynconn.pipeline.settings.seizures import MIN_SEGMENT_SAMPLES, SeizureSettings
from dynconn.studies.channels import channel_names
from dynconn.studies.seizures.alignment import Seizure, common_rate, network_channels

SURELY_ALLOWED = (200, 10_000)
"""Channels and samples within which the sampler's limits, slow to import, need not be asked."""


def check(patient: SeizureSettings, survey: Survey) -> None:
    """Report every problem to `survey`. Files that are still to be fetched are not checked."""
    sources, seizures, onsets = [], [], set()
    for entry in patient.recordings:
        if path := survey.locate(entry.path):
            with survey.catching():
                sources.append(open_recording(path, sfreq=entry.sfreq, variable=entry.variable))
                _check_rate(patient, sources[-1], survey)
                seizure = Seizure.at(sources[-1], entry.onset)
                seizure.covered(patient.window, patient.segment)
                if (identity := (path.resolve(), entry.variable, seizure.onset)) in onsets:
                    survey.problem(
                        f"{path.name} is listed twice with the same onset, which would count its "
                        "evidence twice. Remove one entry."
                    )
                onsets.add(identity)
                seizures.append(seizure)
    if len(seizures) == len(patient.recordings):
        _check_periods(patient, seizures, survey)
    if len(sources) == len(patient.recordings):
        _check_channels(patient, sources, survey)


def _check_periods(patient: SeizureSettings, seizures: list[Seizure], survey: Survey) -> None:
    for name, span in (patient.periods or {}).items():
        if not any(seizure.reaches(span) for seizure in seizures):
            survey.problem(
                f"No recording covers the period '{name}', {span[0]:g} to {span[1]:g} s from "
                "onset. Check `periods` and `onset`."
            )


def _check_delay(patient: SeizureSettings, sfreq: float, survey: Survey) -> None:
    """The default is no mistake: where it does not suit, the report says so instead."""
    if "max_delay" in patient.model_fields_set:
        from dynconn.networks.edges.stretches import MOST_LAGS

        if not 1 <= patient.max_delay * sfreq * (1 + RATE_TOLERANCE) < MOST_LAGS + 1:
            survey.problem(
                f"`max_delay` is in seconds, and at {sfreq:g} Hz it can be {1 / sfreq:g} to "
                f"{MOST_LAGS / sfreq:g}, not {patient.max_delay:g}. Change it or `resample`."
            )


def _check_rate(patient: SeizureSettings, source: Source, survey: Survey) -> None:
    if patient.segment * source.sfreq < MIN_SEGMENT_SAMPLES:
        survey.problem(
            f"{source.path.name}: at {source.sfreq:g} Hz a `segment` of {patient.segment:g} s has "
            f"fewer than {MIN_SEGMENT_SAMPLES} samples. Check `sfreq` or lengthen `segment`."
        )
    if isinstance(patient.line, float) and patient.line >= source.sfreq / 2 - 1:
        survey.problem(
            f"{source.path.name}: `line` at {patient.line:g} Hz reaches half the sampling rate of "
            f"{source.sfreq:g} Hz. Check `sfreq` or set `line: null`."
        )


def _megabytes(patient: SeizureSettings, sources: list[Source], sfreq: float, n: int) -> float:
    """Of the signals of `n` channels, and of one value for each pair in each fit."""
    window = patient.window[1] - patient.window[0] + patient.context
    periods = sum(stop - start for start, stop in patient.named_periods().values())
    seconds = sum(min(max(window, periods), source.duration) for source in sources)
    return (seconds * sfreq * n + len(sources) * len(patient.starts()) * n**2) * 8 / 1e6


def _check_channels(patient: SeizureSettings, sources: list[Source], survey: Survey) -> None:
    before = len(survey.problems)
    for channel in [*(patient.channels or []), *patient.exclude, *patient.onset_zone]:
        with survey.catching():
            channel_names(sources, [channel])
    if len(survey.problems) > before:
        return
    with survey.catching():
        each = network_channels(sources, patient.channels, patient.exclude)
        chosen, sfreq = max(each, key=len), common_rate(sources, each, patient.resample)
        survey.megabytes = _megabytes(patient, sources, sfreq, len(chosen))
        _check_delay(patient, sfreq, survey)
        n_times = round(patient.segment * sfreq)
        if len(chosen) > SURELY_ALLOWED[0] or n_times > SURELY_ALLOWED[1]:
            from dynconn.networks.posterior import check_size

            check_size(n_times, len(chosen), f"A segment of {sources[0].path.name}")
        if patient.reference == "bipolar" and len(bipolar_pairs(chosen, patient.grid)) < 2:
            survey.problem(
                "`reference: bipolar` needs numbered contacts such as G1, G2 and G3, but the "
                f"channels are {listing(chosen, 6)}. Use `average` or `none`."
            )
        if patient.positions and (path := survey.locate(patient.positions)):
            named = read_positions(path).index
            if not named.isin(chosen).any():
                survey.problem(
                    f"{path.name} places {listing(named, 4)}, but the channels are "
                    f"{listing(chosen, 4)}. Use the same names in both."
                )
    if patient.grid and patient.grid[0] * patient.grid[1] > len(sources[0].channels):
        survey.problem(
            f"`grid` has {patient.grid[0] * patient.grid[1]} contacts, but {sources[0].path.name} "
            f"has only {len(sources[0].channels)} channels. Correct it, or give `positions`."
        )
