"""NIfTI images, through nibabel."""

import math
from pathlib import Path

import numpy as np
import xarray as xr

from dynconn.core.errors import InputError
from dynconn.core.memory import require_memory

SUFFIXES = (".nii", ".nii.gz")
_SECONDS = {"msec": 1e-3, "usec": 1e-6}


def read_nifti(path: Path, load: bool = True) -> xr.DataArray:
    """An image (x, y, z) or a series (x, y, z, time), with the file's scaling applied.

    The space axes carry millimetres if the voxel grid is aligned with the world's axes, and voxel
    numbers otherwise. The attribute `affine` holds the matrix from voxels to the world, by rows.
    """
    try:
        import nibabel
    except ImportError:
        raise InputError(f"{path.name}: NIfTI needs nibabel. Run `pip install nibabel`.") from None

    image = nibabel.load(path)
    if not isinstance(image, nibabel.Nifti1Image) or math.prod(image.shape[4:]) > 1:
        raise InputError(f"{path.name}: it is not a volume or a series of volumes on a grid.")
    remedy = "Crop it, or resample it to larger voxels."
    require_memory(24 * math.prod(image.shape), f"{path.name}: the image", remedy)
    shape = (*image.shape, 1, 1, 1)[:4]
    shape, affine = shape if shape[3] > 1 else shape[:3], image.affine
    values = image.get_fdata().reshape(shape) if load else np.broadcast_to(np.nan, shape)
    aligned = np.allclose(affine[:3, :3], np.diag(np.diag(affine)[:3]), atol=1e-6)
    coords = {}
    for axis, name in enumerate("xyz"):
        voxels = np.arange(values.shape[axis])
        millimetres = (name, affine[axis, axis] * voxels + affine[axis, 3], {"units": "mm"})
        coords[name] = millimetres if aligned else (name, voxels, {"units": "voxel"})
    if values.ndim == 4:
        header = image.header
        step = float(header.get_zooms()[3]) * _SECONDS.get(header.get_xyzt_units()[1], 1)
        coords["time"] = ("time", np.arange(values.shape[3]) * (step or 1.0), {"units": "s"})
    return xr.DataArray(values, coords, list(coords), attrs={"affine": affine.ravel()})
