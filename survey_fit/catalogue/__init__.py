"""Results as xarray, Zarr and tables."""

from typing import TYPE_CHECKING

from survey_fit.lazy import exports

if TYPE_CHECKING:
    from survey_fit.catalogue.reading import open_catalogue, read_settings, read_table

__all__ = ["open_catalogue", "read_settings", "read_table"]
__getattr__ = exports(__name__, dict.fromkeys(__all__, "reading"))
