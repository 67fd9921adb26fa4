# The sizes of Shao 2022's experiments, and the studies behind its Figures 2 and 3.

from dynconn.pipeline.settings.events import FIGURE_REGIONS, EventsSettings

SHAO2022_REPLICATES = {"quick": 1, "paper": 10}[CONFIG.scale]
SHAO2022_ANIMALS = {"rat": 2, "macaque": 3}  # and their figures
SHAO2022_SESSIONS = {  # what is simulated when the config has no recording of the animal
    "rat": {"sfreq": 1252, "band": [140, 230]}
    | {
        "quick": {"n_sessions": 1, "duration": 600, "n_per_region": 4},
        "paper": {"n_sessions": 2, "duration": 1800, "n_per_region": 32},
    }[CONFIG.scale],
    "macaque": {"sfreq": 1000, "band": [90, 190], "n_sessions": 1, "n_per_region": 4}
    | {"duration": {"quick": 600, "paper": 1800}[CONFIG.scale]},
}


def shao2022_out(*parts):
    return out("papers", "shao2022", *parts)


def shao2022_recorded(animal):
    """The name of the first dataset that the config offers for this animal's figure, if any."""
    figure = SHAO2022_ANIMALS[animal]
    return next((name for name, data in CONFIG.events.items() if data.paper_figure == figure), None)


def shao2022_stand_in(animal):
    """The paper's analysis of simulated sessions, whose files it registers."""
    session, figure = SHAO2022_SESSIONS[animal], SHAO2022_ANIMALS[animal]
    stems = [shao2022_out("sessions", f"{animal}_{n + 1}") for n in range(session["n_sessions"])]
    EVENT_SIMULATIONS.update({f"{stem}.eeg": [f"{stem}.eeg", f"{stem}.xml"] for stem in stems})
    (upstream, downstream), n = FIGURE_REGIONS[figure], session["n_per_region"]
    return EventsSettings(
        path=[f"{stem}.eeg" for stem in stems],
        regions={upstream: list(range(n, 2 * n)), downstream: list(range(n))},
        band=session["band"],
        threshold=5,
        filter_order=49,
        window=[-0.4, 0.2],
        max_order=15,
    )


def shao2022_study(animal, align):
    """The folder of one alignment of an animal. A user's own results are not computed twice."""
    name = shao2022_recorded(animal)
    dataset = shao2022_stand_in(animal) if name is None else CONFIG.events[name]
    if name is not None and dataset.align == align:
        return f"events/{name}"
    study = f"papers/shao2022/{animal}_{align}"
    EVENT_STUDIES[study] = dataset.model_copy(update={"align": align})
    return study


SHAO2022_STUDIES = {
    animal: {align: shao2022_study(animal, align) for align in ("all", "peak")}
    for animal in SHAO2022_ANIMALS
}


def shao2022_about(animal):
    figure = SHAO2022_ANIMALS[animal]
    return {
        "figure": figure,
        "regions": FIGURE_REGIONS[figure],
        "dataset": shao2022_recorded(animal),
    }


def shao2022_session(wildcards):
    return {k: v for k, v in SHAO2022_SESSIONS[wildcards.animal].items() if k != "n_sessions"}


def shao2022_orders(animal):
    return [out(study, "orders.nc") for study in SHAO2022_STUDIES[animal].values()]
