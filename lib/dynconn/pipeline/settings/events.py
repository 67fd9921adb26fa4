"""The `events` section: recordings with recurring transients."""

from itertools import chain
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from dynconn.pipeline.settings.base import Channels, DatasetSettings, OneOrMore, Span

CHANNELS_PER_BATCH = 8
"""Detection channels that one job handles."""
MAX_KEPT_PAIRS = 64
"""Above this many channel pairs, panels are deleted after use unless `keep_panels` is set."""
FIGURE_REGIONS = {2: ("CA3", "CA1"), 3: ("radiatum", "pyramidal")}
"""The upstream and the downstream region of each of Shao 2022's recordings, by figure."""


def _none_or_enough(count: int) -> int:
    if 0 < count < 20:
        raise ValueError("must be 0, or at least 20 for a 5 % tail")
    return count


Draws = Annotated[int, AfterValidator(_none_or_enough)]
Paths = Annotated[list[str], OneOrMore]


class EventsSettings(DatasetSettings):
    """A recording with recurring events, such as ripples or spikes."""

    path: Paths = Field(min_length=1)
    """The recording, or a list of sessions whose events are pooled. A file of epochs works too."""
    sfreq: float | None = Field(None, gt=0)
    """The sampling rate in Hz, for files that do not store it."""
    variable: str | None = None
    """Which array to read, in files that hold several."""
    resample: float | None = Field(None, gt=0)
    """Resample to this rate in Hz first. Orders count samples, so use about 5 times the top of
    `band`."""
    channels: Channels | None = Field(None, min_length=1)
    """Channels to model together, each link given the others. By default all brain channels."""
    regions: dict[str, Channels] | None = None
    """Instead of `channels`: two named lists. Every pair across them is modelled on its own, and
    aligned on each of its two channels in turn."""
    detect_on: Channels | None = Field(None, min_length=1)
    """Without `regions`: the channels to detect events on, in turn. By default each of up to 8."""
    band: Span | None = None
    """The events' frequency band in Hz. Needed unless their times are given."""
    threshold: float = Field(3.0, gt=0)
    """An event passes this many standard deviations of the filtered channel, in its session."""
    align: Literal["peak", "all"] = "peak"
    """`peak` makes one trial of each event. `all`, the paper's way, makes one of every sample over
    the threshold, which inflates the order."""
    min_gap: float = Field(0.2, ge=0)
    """The least time between two peaks, in seconds."""
    filter_order: int | None = Field(None, ge=2)
    """Order of the band-pass filter. By default 50, or 3.3 cycles of the band if that is more."""
    times: Paths | None = None
    """Instead of detecting: a table of event times in seconds, one table for each session."""
    time_column: str | None = None
    """The column of `times` that holds the events' times, if its name does not say so."""
    annotation: str | None = None
    """Instead of detecting: the text of the annotations that mark the events, or the condition of
    the epochs to use. With `times`, the label of the rows to use."""
    window: Span | None = None
    """Seconds around each event. Needed, except that epochs are used whole by default."""
    reject: float | None = Field(None, gt=1)
    """Drop trials whose range on some channel exceeds this many times the median trial's."""
    max_delay: float | None = Field(None, gt=0)
    """The longest delay of a directed link, in seconds. By default 0.03; at most a quarter of the
    window."""
    max_order: int = Field(10, ge=1, le=200)
    """The highest order tried. The window is widened by as many samples of history."""
    order: int | None = Field(None, ge=1)
    """The order for causal strength. By default the ensemble BIC's choice; with under 1,000
    events, up to 3 more if that makes the residuals white."""
    baseline: Span | None = None
    """The span that rDCS takes as rest, in seconds. By default the window's first tenth."""
    bootstraps: Draws = Field(200, ge=0, le=10_000)
    """Resamplings of the events behind the 95 % bands; 0 for no bands."""
    shuffles: Draws = Field(200, ge=0, le=10_000)
    """Shuffles of the trials behind the chance level; 0 for no level."""
    tested_pairs: int = Field(4, ge=1)
    """With `regions`: how many pairs, evenly spread, get bands, a level and a whiteness check. All
    pairs get the test of direction, an order and causal strengths."""
    keep_panels: bool | None = None
    """Whether to keep the panels once they are analysed. By default, for up to 64 pairs."""
    paper_figure: int | None = Field(None, ge=2, le=3)
    """Draw this figure of Shao 2022 from the recording, in place of a simulation. Figure 2 needs
    regions named `CA3` and `CA1`, and Figure 3 `radiatum` and `pyramidal`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        faults = self._event_faults() | self._model_faults()
        if found := [message for message, fault in faults.items() if fault]:
            raise ValueError("; ".join(found))
        return self

    def _event_faults(self) -> dict[str, object]:
        return {
            "give a `band` to detect events in, or their `times` or `annotation`, not both": (
                self.band and (self.times or self.annotation)
            ),
            "`times` needs one table for each `path`": (
                self.times is not None and len(self.times) != len(self.path)
            ),
            "`time_column` needs `times`": self.time_column and not self.times,
            "`path` lists a session twice": len(set(self.path)) < len(self.path),
            "`detect_on` needs a `band` to detect in": self.detect_on and not self.band,
        }

    def _model_faults(self) -> dict[str, object]:
        regions, figure = self.regions or {}, FIGURE_REGIONS.get(self.paper_figure or 0, ())
        rest, window = self.baseline, self.window
        return {
            "`regions` must be two lists of channels, neither empty": (
                self.regions is not None and (len(regions) != 2 or not all(regions.values()))
            ),
            "with `regions`, leave out `channels` and `detect_on`": (
                regions and (self.channels or self.detect_on)
            ),
            "`order` is above `max_order`; raise that": (self.order or 0) > self.max_order,
            "`baseline` must lie inside `window`": (
                rest and window and not window[0] <= rest[0] < rest[1] <= window[1]
            ),
            f"this `paper_figure` needs a `band` and `regions` named {' and '.join(figure)}": (
                figure and not (self.band and set(regions) == set(figure))
            ),
        }

    def paths(self) -> list[str]:
        return [*self.path, *(self.times or [])]

    def modelled_channels(self) -> list[int | str]:
        """The channels that `channels` or `regions` name."""
        return [*(self.channels or []), *chain(*(self.regions or {}).values())]

    def n_batches(self) -> int:
        """Into how many jobs the detection channels are split."""
        n_channels = sum(map(len, self.regions.values())) if self.regions and self.band else 1
        return -(-n_channels // CHANNELS_PER_BATCH)

    def keeps_panels(self) -> bool:
        first, second = map(len, self.regions.values()) if self.regions else (1, 1)
        return first * second <= MAX_KEPT_PAIRS if self.keep_panels is None else self.keep_panels
