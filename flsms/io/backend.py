"""The xarray engine "sms": `xr.open_datatree(folder, engine="sms")` gives the inputs of a run folder.

xarray imports every installed engine at its first use, so this module imports the rest of flsms late.
"""

from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

# xarray's options for undoing a file's encoding. A folder has none to undo, so any value gives the same.
_DECODERS = ("mask_and_scale", "decode_times", "decode_timedelta", "concat_characters", "use_cftime", "decode_coords")


class SMSBackend(BackendEntrypoint):
    """The groups are those of a model's netCDF file. `open_dataset` gives one of them, by default the stocks."""

    description = "Open the inputs of an SMS run folder"
    supports_groups = True
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "group", *_DECODERS)

    def open_groups_as_dict(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        group: str | None = None,
        **decoders: Any,
    ) -> dict[str, xr.Dataset]:
        """As in xarray's own engines, the paths are relative to `group` if that is given."""
        from flsms.io.netcdf.layout import model_groups
        from flsms.io.sms import read_sms

        if unknown := [name for name in decoders if name not in _DECODERS]:
            raise TypeError(f"the engine 'sms' has no option {', '.join(unknown)}")
        dropped = [drop_variables] if isinstance(drop_variables, str) else list(drop_variables or ())
        groups = model_groups(read_sms(filename_or_obj))
        groups = _within(groups, group, filename_or_obj) if group else groups
        return {path: data.drop_vars(dropped, errors="ignore").copy(deep=True) for path, data in groups.items()}

    def open_datatree(self, filename_or_obj: Any, **options: Any) -> xr.DataTree:
        return xr.DataTree.from_dict(self.open_groups_as_dict(filename_or_obj, **options))

    def open_dataset(self, filename_or_obj: Any, *, group: str = "stocks", **options: Any) -> xr.Dataset:
        return self.open_groups_as_dict(filename_or_obj, group=group or "/", **options)["."]


def _within(groups: dict[str, xr.Dataset], group: str, source: Any) -> dict[str, xr.Dataset]:
    from flsms.objects import InputError

    top = PurePosixPath("/", group.strip("/"))
    paths = {PurePosixPath(path): data for path, data in groups.items()}
    found = {str(path.relative_to(top)): data for path, data in paths.items() if path.is_relative_to(top)}
    if not found:
        raise InputError(f"{source} has no group {group!r}; it has {', '.join(groups)}")
    return {".": xr.Dataset()} | found
