"""Sampling-based predictive control of any system."""
