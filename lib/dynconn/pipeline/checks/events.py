"""What the headers show to be wrong with a dataset of the `events` section."""

from dynconn.events.detect import band_problem
from dynconn.events.resampling import draws_size
from dynconn.events.screen import check_size
from dynconn.pipeline.checks.survey import Survey
from dynconn.pipeline.settings.events import EventsSettings
from dynconn.studies.events.event_times import given_events, require_channels
from dynconn.studies.events.sessions import Sessions


def check(dataset: EventsSettings, survey: Survey) -> None:
    """Report every problem with the channels, the events, the window and the size."""
    paths = [path for path in map(survey.locate, dataset.path) if path]
    if not paths:
        return
    sessions = Sessions.open(paths, dataset.sfreq, dataset.variable, dataset.resample)
    if dataset.band and (problem := band_problem(dataset.band, sessions.sfreq)):
        survey.problem(f"{sessions.name}: {problem}")
    times = [table for table in map(survey.locate, dataset.times or []) if table]
    if (
        not dataset.band
        and len(paths) == len(dataset.path)
        and len(times) == len(dataset.times or [])
    ):
        for session in range(len(paths)):
            with survey.catching():
                given_events(sessions, session, times, dataset.annotation)

    n_problems = len(survey.problems)
    for wanted in (dataset.channels, dataset.detect_on, *(dataset.regions or {}).values()):
        for channel in wanted or []:
            with survey.catching():
                sessions.names([channel])
    n_channels = 2
    if len(survey.problems) == n_problems:
        with survey.catching():
            chosen = sessions.choose(dataset.channels, dataset.regions)
            require_channels(sessions, chosen, dataset.regions)
            n_channels = 2 if dataset.regions else len(chosen)
            if dataset.band:
                sessions.detectors(chosen, dataset.detect_on)

    first, stop = sessions.span(dataset.window, dataset.max_order)
    order = dataset.order or 1
    kept = draws_size(stop - first, n_channels, order, dataset.bootstraps, dataset.shuffles)
    check_size(sessions.name, kept, n_channels)
