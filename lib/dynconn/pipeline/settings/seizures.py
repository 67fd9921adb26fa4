"""The `seizures` section: one entry a patient."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from dynconn.pipeline.settings.base import Channels, DatasetSettings, OneOrMore, Settings, Span

MIN_SEGMENT_SAMPLES = 50
MAX_SEGMENTS = 2000


def _off_as_none(value: Any) -> Any:
    return None if value is False or value == "none" else value


MayBeOff = BeforeValidator(_off_as_none)


class SeizureRecording(Settings):
    """One file, and where the seizure starts in it."""

    path: str
    """The recording. List it again for each further seizure that it holds."""
    onset: float | str
    """An annotation's text, a clock time, or seconds from the file's first sample. It may lie
    outside a clip."""
    sfreq: float | None = Field(None, gt=0)
    """The sampling rate in Hz, for a file that does not state it."""
    variable: str | None = None
    """The variable to read, for a file that holds several."""


class SeizureSettings(DatasetSettings):
    """The seizures of one patient. Their channels are matched by name."""

    sfreq: float | None = Field(None, gt=0)
    """The sampling rate of every recording that gives none of its own."""
    variable: str | None = None
    """The variable to read from every recording that names none of its own."""
    recordings: Annotated[list[SeizureRecording], OneOrMore] = Field(min_length=1)
    """The seizures. One that covers only part of `window` counts where it can."""
    window: Span = (-10, 10)
    """The seconds to follow segment by segment, counted from onset."""
    periods: dict[str, Span] | None = None
    """Named spans in seconds from onset, such as `{before: [-30, -5], early: [0, 10]}`. Each gets
    one network and is compared with the first. By default `before` and `during` split `window` at
    0, and `{}` asks for none."""
    max_delay: float = Field(0.05, gt=0)
    """The longest delay sought in the periods' networks, in seconds."""
    segment: float = Field(1, gt=0)
    """Seconds in each fit. Longer segments find many more edges, and blur changes."""
    step: float | None = Field(None, gt=0)
    """Seconds from one segment's start to the next; by default `segment`."""
    channels: Channels | None = None
    """The channels to use; by default all but those marked bad or as another kind of signal."""
    exclude: Channels = []
    """Channels to leave out."""
    onset_zone: Channels = []
    """The clinicians' onset zone. It is marked and scored, and has no effect on the networks."""
    positions: str | None = None
    """A table of electrode positions, such as a BIDS electrodes file. One beside the first
    recording is found without this."""
    grid: tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(ge=1)]] | None = None
    """[rows, columns] of a grid whose contacts are the file's first channels, row by row. Without
    it or positions, channels are drawn on a circle. `bipolar` pairs stay within its rows."""
    resample: Annotated[Annotated[float, Field(gt=0)] | None, MayBeOff] = 200
    """The rate in Hz at which networks are fitted; `null` keeps the file's."""
    line: Annotated[Annotated[float, Field(gt=1)] | Literal["auto"] | None, MayBeOff] = "auto"
    """The mains frequency in Hz. `auto` looks for 50 or 60, and `null` removes nothing."""
    reference: Annotated[Literal["average", "bipolar"] | None, MayBeOff] = "average"
    """What to subtract from each channel: the `average`, the next contact (`bipolar`) or `none`."""
    context: float = Field(30, ge=0)
    """Seconds before the window that are also read, where they exist, to draw surrogates from."""
    method: Literal["innovation", "smoothing", "full", "first_order"] = "innovation"
    """The regression that is fitted. Only `innovation` is known to work on real recordings."""
    sweeps: int | None = Field(None, ge=12)
    """Sweeps of each chain, burn-in included; by default those of `fit_network`."""
    chains: int | None = Field(None, ge=1)
    """Chains in each fit; by default those of `fit_network`."""
    fdr: float = Field(0.05, ge=0.001, lt=1)
    """The share of each network's selected edges that may be false."""
    test: Literal["score", "probability"] = "score"
    """`probability` is the paper's threshold on posterior probabilities. It is slow, and on real
    recordings it does not hold its rate."""
    fits_per_job: int = Field(16, ge=1)
    """About how many fits one job makes. It has no effect on the results."""

    @field_validator("recordings")
    @classmethod
    def _inherit(
        cls, entries: list[SeizureRecording], info: ValidationInfo
    ) -> list[SeizureRecording]:
        shared = {key: info.data.get(key) for key in ("sfreq", "variable")}
        return [
            entry.model_copy(update={key: getattr(entry, key) or shared[key] for key in shared})
            for entry in entries
        ]

    @model_validator(mode="after")
    def _segments_fit(self) -> "SeizureSettings":
        length = self.window[1] - self.window[0]
        if self.segment > length + 1e-9:
            raise ValueError(f"`segment` is longer than the `window` of {length:g} s")
        if self.resample and self.segment * self.resample < MIN_SEGMENT_SAMPLES:
            raise ValueError(
                f"a `segment` needs at least {MIN_SEGMENT_SAMPLES} samples, which is "
                f"{MIN_SEGMENT_SAMPLES / self.resample:g} s at {self.resample:g} Hz"
            )
        if self._n_segments() > MAX_SEGMENTS:
            raise ValueError(
                f"this makes {self._n_segments():,} segments of several seconds' computing each, "
                f"and the limit is {MAX_SEGMENTS:,}; shorten `window` or raise `step`"
            )
        if self.positions and self.grid:
            raise ValueError("give `positions` or `grid`, not both")
        return self

    def named_periods(self) -> dict[str, tuple[float, float]]:
        """`periods`, or else those sides of the onset that `window` has."""
        low, high = self.window
        sides = {"before": (low, min(high, 0.0)), "during": (max(low, 0.0), high)}
        default = {name: span for name, span in sides.items() if span[0] < span[1]}
        return default if self.periods is None else self.periods

    def _n_segments(self) -> int:
        room = self.window[1] - self.window[0] - self.segment
        return math.floor(room / (self.step or self.segment) + 1e-9) + 1

    def starts(self) -> list[float]:
        """When each segment starts, in seconds from onset."""
        step = self.step or self.segment
        return [round(self.window[0] + k * step, 9) + 0.0 for k in range(self._n_segments())]

    def batches(self) -> list[list[float]]:
        """The starts that each fitting job takes, for all seizures, shared out evenly."""
        starts, size = self.starts(), max(1, self.fits_per_job // len(self.recordings))
        n_jobs = math.ceil(len(starts) / size)
        bounds = [len(starts) * job // n_jobs for job in range(n_jobs + 1)]
        return [starts[first:last] for first, last in pairwise(bounds)]

    def paths(self) -> list[str]:
        positions = [self.positions] if self.positions else []
        return [recording.path for recording in self.recordings] + positions
