"""What the report says about Galka et al. (2006)."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from dynconn.papers.galka2006.claims import AIC
from dynconn.papers.galka2006.lengths import table1
from dynconn.report.citations import CITATIONS
from dynconn.report.section import Picture, Section, Table

CAPTIONS = (
    "Figure 1. The simulated ring. Nodes 16 and 41 share their driving noise.",
    "Figure 2. Correlation and histogram information between the raw series.",
    "Figure 3. Skewness and kurtosis of the data and of the innovations.",
    "Figure 4. The measures of Figure 2, between the innovations.",
    "Figure 5. The parametric estimate as printed, and the likelihood ratio that it stands for.",
    "Figure 6. Independent components of the same data.",
)


def paper_section(
    example: xr.Dataset,
    realisations: xr.Dataset,
    comparisons: xr.Dataset,
    logistic: xr.Dataset,
    misses: xr.Dataset,
    pngs: Sequence[str],
) -> Section:
    """`pngs` are Figures 1 to 6."""
    systems = realisations.to_dataframe().groupby("system").mean()
    mean, aic = systems.mean(), {model: float(comparisons[f"aic_{model}"].mean()) for model in AIC}
    found = {name: int(logistic[f"found_by_{name}"].sum()) for name in ("paper", "default")}
    lengths = table1(misses).replace(np.inf, f">{int(misses['length'].max())}")
    lengths["estimator"] = lengths["estimator"].str.replace("_", " ")
    modes = example[["period", "damping_time"]].to_dataframe().head(5)
    return Section(
        title="Galka et al. (2006): whitening and mutual information",
        findings=[
            f"Over {len(systems)} systems, whitening raises the correlation of the linked pair "
            f"from {mean['raw_correlation']:.2f} to {mean['correlation']:.2f}, and lowers the "
            f"largest among the other pairs from {mean['next_raw_correlation']:.2f} to "
            f"{mean['next_correlation']:.2f}.",
            f"Eq. 35 as printed gives the pair {mean['parametric']:.0f} nats, the exact likelihood "
            f"ratio {mean['likelihood_ratio']:.0f}, and Eq. 20 {mean['equation_20']:.0f}.",
            "By mean AIC the models rank "
            + ", ".join(f"{m} ({aic[m]:,.0f})" for m in sorted(aic, key=aic.__getitem__))
            + ".",
            f"On the logistic lattice the paper's method finds the pair in {found['paper']} of "
            f"{logistic.sizes['run']} runs, and default whitening in {found['default']}.",
        ],
        methods="A ring of 64 stochastic oscillators (Eq. 37) was simulated for 512 samples, with "
        "parameters smoothed over 5 nodes and nodes 16 and 41 driven by common noise (Eq. 42). It "
        "was whitened with k = 9 and order 2 (Galka et al. 2006). Table 1 counts how often "
        f"another pair ranks first in {misses.sizes['system']} systems, at each of "
        f"{misses.sizes['length']} lengths, and interpolates between them.",
        citations=[CITATIONS["galka2006"]],
        pictures=[Picture.read(*figure) for figure in zip(pngs, CAPTIONS, strict=True)],
        tables=[
            Table.of(lengths, "Table 1. Samples needed to reach each miss rate.", len(lengths)),
            Table.of(modes, "The least damped POP modes of the data in Figure 1, in samples."),
        ],
    )
