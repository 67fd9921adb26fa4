"""What the headers show to be wrong with a dataset of the `events` section."""

from dynconn.events.detect import band_problem
from dynconn.events.links import longest_lag
from dynconn.events.resampling import check_draws
from dynconn.pipeline.checks.survey import Survey
from dynconn.pipeline.settings.events import EventsSettings
from dynconn.studies.channels import channel_names
from dynconn.studies.events.event_times import given_events, require_channels
from dynconn.studies.events.sessions import Sessions


def check(dataset: EventsSettings, survey: Survey) -> None:
    """Report every problem with the channels, the events, the window and the size."""
    paths = [path for path in map(survey.locate, dataset.path) if path]
    if not paths:
        return
    sessions = Sessions.open(
        paths, dataset.sfreq, dataset.variable, dataset.resample, dataset.modelled_channels()
    )
    if dataset.band and (problem := band_problem(dataset.band, sessions.sfreq)):
        survey.problem(f"{sessions.name}: {problem}")
    if not dataset.band and all(map(survey.locate, dataset.paths())):
        times = list(filter(None, map(survey.locate, dataset.times or [])))
        for session in range(len(paths)):
            with survey.catching():
                given_events(sessions, session, times, dataset.annotation, dataset.time_column)
    n_channels = _check_channels(dataset, sessions, survey)
    first, stop = sessions.span(dataset.window, dataset.max_order)
    if dataset.max_delay:
        with survey.catching():
            longest_lag(
                dataset.max_delay, sessions.sfreq, stop - first - dataset.max_order, sessions.name
            )
    draws = dataset.bootstraps, dataset.shuffles
    check_draws(sessions.name, (0, stop - first, n_channels), dataset.order or 1, draws)


def _check_channels(dataset: EventsSettings, sessions: Sessions, survey: Survey) -> int:
    """Report each unknown channel, or else a bad choice. Returns how many one fit takes."""
    n_problems, n_channels = len(survey.problems), 2
    for channel in (*dataset.modelled_channels(), *(dataset.detect_on or [])):
        with survey.catching():
            channel_names(sessions.sources, [channel])
    if len(survey.problems) == n_problems:
        with survey.catching():
            chosen = sessions.choose(dataset.channels, dataset.regions)
            require_channels(sessions, chosen, dataset.regions)
            n_channels = 2 if dataset.regions else len(chosen)
            seconds = max(source.duration for source in sessions.sources)
            survey.megabytes = 8e-6 * len(chosen) * seconds * sessions.sfreq
            if dataset.band:
                sessions.detectors(chosen, dataset.detect_on)
    return n_channels
