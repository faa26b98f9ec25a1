"""Sampling-based predictive control of any system. It knows nothing of arms."""
