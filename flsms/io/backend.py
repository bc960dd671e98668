"""The xarray engine "sms": `xr.open_datatree(folder, engine="sms")` gives the inputs of a run folder.

xarray imports every installed engine at its first use, so this module imports the rest of flsms late.
"""

from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint


class SMSBackend(BackendEntrypoint):
    """The groups are those of a model's netCDF file. `open_dataset` gives one of them, by default the stocks."""

    description = "Open the inputs of an SMS run folder"
    supports_groups = True

    def open_groups_as_dict(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None
    ) -> dict[str, xr.Dataset]:
        from flsms.io.netcdf.layout import model_groups
        from flsms.io.sms import read_sms

        dropped = [drop_variables] if isinstance(drop_variables, str) else list(drop_variables or ())
        groups = model_groups(read_sms(filename_or_obj))
        return {path: data.drop_vars(dropped, errors="ignore").copy(deep=True) for path, data in groups.items()}

    def open_datatree(self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None) -> xr.DataTree:
        return xr.DataTree.from_dict(self.open_groups_as_dict(filename_or_obj, drop_variables=drop_variables))

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None, group: str = "stocks"
    ) -> xr.Dataset:
        from flsms.objects import InputError

        groups = self.open_groups_as_dict(filename_or_obj, drop_variables=drop_variables)
        path = "/" + group.strip("/")
        if path not in groups:
            raise InputError(f"{filename_or_obj} has no group {group!r}; it has {', '.join(groups)}")
        return groups[path]
