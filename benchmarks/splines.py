"""Time of spline smoothing beside SciPy's, and of the full method beside the smoothing one."""

from functools import partial

from harness import cpu_seconds, show
from scipy.interpolate import make_smoothing_spline

from dynconn.networks.posterior import fit_arrays
from dynconn.networks.simulate import driven_oscillators, paper_system
from dynconn.networks.splines import smooth
from dynconn.papers.zhang2020.printed import fit_as_printed


def smoothing(n_times: int) -> dict[str, object]:
    """SciPy's cross-validated spline is cubic with a knot at each sample; one channel is timed."""
    data = driven_oscillators(n_times).recording.values
    peer = partial(make_smoothing_spline, range(n_times), data[:, 0])
    return {
        "samples": n_times,
        "L = T/3 (s)": cpu_seconds(partial(smooth, data), repeats=2),
        "L = T (s)": cpu_seconds(partial(smooth, data, n_times), repeats=2),
        "scipy make_smoothing_spline (s)": cpu_seconds(peer) * data.shape[1],
    }


def samplers() -> list[dict[str, object]]:
    data = paper_system().recording.values
    fit_arrays(data, method="full", sweeps=12, chains=1)  # compile
    seconds = {
        method: cpu_seconds(partial(fit_arrays, data, method=method, sweeps=5000, chains=1))
        for method in ("smoothing", "full")
    }
    seconds["as printed, in NumPy, from 10 sweeps"] = 500 * cpu_seconds(
        partial(fit_as_printed, data, 10, 0)
    )
    return [{"method": method, "seconds": value} for method, value in seconds.items()]


if __name__ == "__main__":
    show("Smoothing 50 channels", [smoothing(n_times) for n_times in (250, 2500, 25_000)])
    show("5,000 sweeps on the paper's system (published: 900 s for smoothing)", samplers())
