"""What is usual today: varimax-rotated principal components, then tigramite's PCMCI."""

import numpy as np
import pandas as pd
import xarray as xr

COMPONENTS = 15


def components(field: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """Loadings (site, component) and series (time, component), with cells weighed by area."""
    weighed = field * np.sqrt(np.cos(np.radians(field["lat"].astype(float))).clip(0))
    values = np.nan_to_num((weighed - weighed.mean("time")).values.reshape(len(field), -1))
    _, spread, patterns = np.linalg.svd(values, full_matrices=False)
    loadings = varimax(patterns[:COMPONENTS].T * spread[:COMPONENTS])
    loadings *= np.sign(loadings[np.abs(loadings).argmax(0), np.arange(COMPONENTS)])
    return loadings, values @ loadings


def varimax(loadings: np.ndarray) -> np.ndarray:
    """Kaiser's rotation, which makes each component large in few places."""
    rotated = loadings
    for _ in range(500):
        left, _, right = np.linalg.svd(loadings.T @ (rotated**3 - rotated * (rotated**2).mean(0)))
        rotated, before = loadings @ left @ right, rotated
        if np.abs(rotated - before).max() < 1e-5 * np.abs(rotated).max():
            break
    return rotated


def pcmci_links(field: xr.DataArray, max_lag: int = 0) -> pd.DataFrame:
    """Links between the components' peaks at a false discovery rate of 5 %, strongest first.

    Like `link_areas`, it lists one lag for each direction and sign. `attrs` holds the loadings.
    """
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    from dynconn.core.statistics import q_values

    loadings, series = components(field)
    search = PCMCI(DataFrame(series), ParCorr())
    found = search.run_pcmci(tau_min=0, tau_max=max(max_lag, 1), pc_alpha=0.05)
    source, target, lag = np.indices(found["p_matrix"].shape)
    tested = np.where(lag == 0, source < target, source != target) & (lag <= max_lag)
    peak = loadings.argmax(0)
    columns = {"source": peak[source], "target": peak[target], "lag": lag}
    columns |= {"correlation": found["val_matrix"], "positive": found["val_matrix"] > 0}
    links = pd.DataFrame({name: column[tested] for name, column in columns.items()})
    links = links[q_values(found["p_matrix"][tested]) <= 0.05].assign(indirect=False)
    links = links.sort_values("correlation", key=abs, ascending=False)
    links = links.drop_duplicates(["source", "target", "positive"], ignore_index=True)
    links.attrs["poles"] = (np.trunc(1.999 * loadings / loadings.max(0))).astype(int).tolist()
    return links


def in_one_component(links: pd.DataFrame, first: np.ndarray, second: np.ndarray, sign: int) -> bool:
    """Whether a component reaches half its peak in both sets of sites: a link without a test."""
    if "poles" not in links.attrs:
        return False
    poles = np.array(links.attrs["poles"])
    both = ((poles[first] == s).any(0) & (poles[second] == s * sign).any(0) for s in (1, -1))
    return any(each.any() for each in both)
