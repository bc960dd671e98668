"""Models and fits of earlier formats, brought up to date without a change in their numbers."""

from dataclasses import replace

from flsms.io.netcdf.groups import Groups
from flsms.objects import Assessment, Fit
from flsms.objects.assessment import with_marks_of
from flsms.objects.defaults import guess_derived
from flsms.objects.support import with_flags


def without_flr_marks(groups: Groups) -> Groups:
    """In format 1 a survey's `plus_group` was only FLCore's mark, an age, and the fit did not pool it."""
    for path, data in groups.items():
        if "/indices/" in path:
            data.attrs.pop("plus_group", None)
    return groups


def from_format_1(saved: Assessment | Fit) -> Assessment | Fit:
    """Format 1 lacks the marks of derived options, the flags and the warnings, and its F was always free."""
    # These load numba, which a current file does without.
    from flsms.model.fishing import catch_gaps

    model = saved.model if isinstance(saved, Fit) else saved
    if not model.control.has_quirk("free_f_without_catch") and catch_gaps(model).quirks:
        model = model.with_control(quirks={"free_f_without_catch": True})
    if model.control.conventions != "sms":  # a folder sets every option
        control = guess_derived(model.control, model.stocks, model.indices, model.predators, model.stomachs)
        model = with_marks_of(model, control)
    if isinstance(saved, Fit):
        return with_flags(replace(saved, model=model, warnings=tuple(catch_gaps(model).notices)))
    return model
