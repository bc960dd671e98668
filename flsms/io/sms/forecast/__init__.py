"""The files of the SMS forecast and of SMS-OP."""

from flsms.io.sms.forecast.hcr import read_hcr_options
from flsms.io.sms.forecast.mcout import run_hcr
from flsms.io.sms.forecast.op_export import write_op
from flsms.io.sms.forecast.op_run import run_op
from flsms.io.sms.forecast.op_settings import read_op

__all__ = ["read_hcr_options", "read_op", "run_hcr", "run_op", "write_op"]
