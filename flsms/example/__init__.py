"""A simulated system whose true values are known."""

from flsms.example.simulate import demo, demo_truth

__all__ = ["demo", "demo_truth"]
