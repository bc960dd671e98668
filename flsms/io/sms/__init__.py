"""Run folders of the original SMS program, in and out."""

from flsms.io.sms.reader import read_sms

__all__ = ["read_sms"]
