"""The `fields` section: a field on a grid, or at stations."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dynconn.pipeline.settings.base import DatasetSettings, OneOrMore

Value = int | float | str


class FieldSettings(DatasetSettings):
    """A field in which to look for links between distant areas and sites."""

    path: str | Annotated[list[str], Field(min_length=1)]
    """A netCDF, GRIB, Zarr, NIfTI, .npy, .npz or .mat file with a time axis and one to three space
    axes; or several, as a list or a pattern such as `sst.*.nc`, which are joined along time."""
    variable: str | None = None
    """Which variable to read, if the file holds several."""
    mask: str | None = None
    """A file on the same grid that is zero or missing at the cells to leave out."""
    select: dict[str, Value | list[Value]] = {}
    """A value or a range for some axes, such as `{level: 500, lat: [-30, 30]}`."""
    anomalies: Literal["monthly", "daily"] | Annotated[int, Field(ge=2)] | None = None
    """The cycle to remove: `monthly` means, a smooth `daily` one, or a period in samples."""
    detrend: bool = False
    """Remove each site's linear trend."""
    periodic: Annotated[list[str], OneOrMore] = []
    """The axes that wrap. A global longitude does without being named."""
    positions: str | None = None
    """For a (time, site) field: a table of name, x, y and perhaps z, from which neighbours follow.
    Stations that have such coordinates, or latitude and longitude, in their file need none."""
    neighbours: str | None = None
    """A table with the columns `site` and `neighbour`, in place of the grid or the positions."""
    shared: Annotated[float, Field(gt=0, lt=1)] = 0.5
    """The share of its variance that a cell must have in common with the seed of its area."""
    order: Literal["aic", "bic"] | Annotated[int, Field(ge=1, le=50)] = 2
    """Lags of a site's own past, or the criterion that chooses them."""
    max_order: Annotated[int, Field(ge=1, le=50)] = 6
    """The highest order that `aic` or `bic` tries."""
    k: Annotated[float, Field(gt=0)] | None = None
    """The k of the spatial filter I - N/k. By default it is fitted."""
    model: Literal["auto", "linear", "quadratic"] = "auto"
    """Whether squares of the previous values enter the model. `auto` decides by BIC."""
    fdr: Annotated[float, Field(gt=0, lt=1)] = 0.05
    """The false discovery rate of the links."""
    max_lag: Annotated[int, Field(ge=0)] = 0
    """Also look for one place leading another by up to this many samples."""
    min_steps: Annotated[int, Field(ge=3, le=12)] | None = None
    """How far apart linked sites must be. By default 3, or more if nearer ones stay correlated."""
    refit: bool = False
    """Fit the model again with the strongest links as terms, and report what they explain."""
    site: dict[str, Value] = {}
    """Whose correlation map to draw, such as `{lat: 0, lon: 210}`. By default, the source of the
    strongest link."""

    @model_validator(mode="after")
    def _one_kind_of_lattice(self) -> Self:
        if self.periodic and (self.positions or self.neighbours):
            raise ValueError(
                "`periodic` is for grids; leave it out with `positions` or `neighbours`"
            )
        return self

    def paths(self) -> list[str]:
        return [*self.parts(), *filter(None, (self.mask, self.positions, self.neighbours))]

    def parts(self) -> list[str]:
        """The files or patterns that hold the field."""
        return [self.path] if isinstance(self.path, str) else self.path
