"""R and FLR: live objects through rpy2, and .rds and .RData files without R."""

from .assembly import as_assessment
from .files import read_rdata, write_rds
from .session import from_r, to_r
from .sms_scripts import call_sms_script

__all__ = ["as_assessment", "call_sms_script", "from_r", "read_rdata", "to_r", "write_rds"]
