"""NIfTI images, through nibabel."""

from pathlib import Path

import numpy as np
import xarray as xr

from dynconn.data.memory import require_memory
from dynconn.errors import InputError

SUFFIXES = (".nii", ".nii.gz")
_SECONDS = {"msec": 1e-3, "usec": 1e-6}


def read_nifti(path: Path) -> xr.DataArray:
    """An image (x, y, z) or a series (x, y, z, time), with the file's scaling applied.

    The space axes carry millimetres if the voxel grid is aligned with the world's axes, and voxel
    numbers otherwise. The attribute `affine` holds the matrix from voxels to the world, by rows.
    """
    try:
        import nibabel
    except ImportError:
        raise InputError(f"{path.name}: NIfTI needs nibabel. Run `pip install nibabel`.") from None

    image = nibabel.funcs.squeeze_image(nibabel.load(path))
    if not isinstance(image, nibabel.Nifti1Image) or image.ndim > 4:
        raise InputError(f"{path.name}: it is not a volume or a series of volumes on a grid.")
    size = 16 * np.prod(image.shape, dtype=float)
    require_memory(size, f"{path.name}: the image", "Crop it, or resample it to larger voxels.")
    values, affine = image.get_fdata(), image.affine
    values = values[..., None] if values.ndim == 2 else values
    aligned = np.allclose(affine[:3, :3], np.diag(np.diag(affine)[:3]), atol=1e-6)
    coords = {}
    for axis, name in enumerate("xyz"):
        voxels = np.arange(values.shape[axis])
        millimetres = (name, affine[axis, axis] * voxels + affine[axis, 3], {"units": "mm"})
        coords[name] = millimetres if aligned else (name, voxels, {"units": "voxel"})
    if values.ndim == 4:
        step = float(image.header.get_zooms()[3]) * _SECONDS.get(
            image.header.get_xyzt_units()[1], 1
        )
        coords["time"] = ("time", np.arange(values.shape[3]) * (step or 1.0), {"units": "s"})
    return xr.DataArray(values, coords, list(coords), attrs={"affine": affine.ravel()})
