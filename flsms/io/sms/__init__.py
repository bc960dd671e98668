"""Run folders of the original SMS program, in and out."""

from flsms.io.sms.par import par_text, read_par
from flsms.io.sms.reader import read_sms
from flsms.io.sms.writer import write_sms

__all__ = ["par_text", "read_par", "read_sms", "write_sms"]
