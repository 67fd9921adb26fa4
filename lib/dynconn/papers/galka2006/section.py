"""What the report says about Galka et al. (2006)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from dynconn.papers.galka2006.claims import AIC, PAIR_VALUES, SECTION_7_NOISE, even_runs, extensions
from dynconn.papers.galka2006.misses import table1
from dynconn.papers.scorecard import beyond_the_paper, headline
from dynconn.report.citations import CITATIONS
from dynconn.report.section import Part, Picture, Section, Table

CAPTIONS = (
    "Figure 1. A typical run of the first ring in which all nodes switch. Nodes 16 and 41 "
    "share their driving noise.",
    "Figure 2. Correlation and histogram information between the raw series. Nodes 16 and 41 are "
    "ringed.",
    "Figure 3. Skewness and kurtosis of the data and of the innovations.",
    "Figure 4. The measures of Figure 2, between the innovations.",
    "Figure 5. The parametric estimate, and the one of its two terms that Eq. 35 prints.",
    "Figure 6. Independent components of the same data.",
)


def paper_section(
    example: xr.Dataset,
    realisations: xr.Dataset,
    comparisons: xr.Dataset,
    logistic: xr.Dataset,
    misses: xr.Dataset,
    claims: pd.DataFrame,
    pngs: Iterable[str],
) -> Section:
    """`pngs` are Figures 1 to 6."""
    runs = even_runs(realisations)
    mean, aic = runs.mean(), {model: float(comparisons[f"aic_{model}"].mean()) for model in AIC}
    lengths = table1(misses).replace(np.inf, f">{int(misses['length'].max())}")
    lengths["estimator"] = lengths["estimator"].str.replace("_", " ")
    modes = example[["period", "damping_time"]].to_dataframe().head(5)
    return Section(
        title="Galka et al. (2006): whitening and mutual information",
        findings=[
            headline(claims),
            f"Over {runs['system'].nunique()} systems, whitening raises the correlation of the "
            f"linked pair from {mean['raw_correlation']:.2f} to {mean['correlation']:.2f}, and "
            f"lowers the largest among the other pairs from {mean['next_raw_correlation']:.2f} to "
            f"{mean['next_correlation']:.2f}.",
            f"The parametric estimator, Eq. 54 less Eq. 55, gives {mean['parametric']:.0f} "
            f"nats (published: {PAIR_VALUES['parametric'][2]:.0f}). Eq. 35 prints only one of its "
            f"two terms, which gives {mean['equation_35']:.0f}.",
            "By mean AIC the models rank "
            + ", ".join(f"{m} ({aic[m]:,.0f})" for m in sorted(aic, key=aic.__getitem__))
            + ".",
        ],
        trust="The paper's ring is one random draw, so its numbers are judged against the spread "
        "among ours.",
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
        parts=[_quadratic_model(logistic)],
    )


def _quadratic_model(logistic: xr.Dataset) -> Part:
    found = logistic["found_by_default"].sum("run").sel(driving=SECTION_7_NOISE["driving"])
    listed = ", ".join(f"{count} at {noise:g}" for noise, count in found.to_series().items())
    finding = (
        "On the logistic lattice, default whitening may choose a quadratic model, which noisy "
        f"observations defeat. Of {logistic.sizes['run']} runs with the driving noise of Sec. 7, "
        f"it finds the pair in this many, by the SD of the observation noise: {listed}."
    )
    return beyond_the_paper(extensions(logistic), [finding])
