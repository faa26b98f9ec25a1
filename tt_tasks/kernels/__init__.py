"""Compiled dynamics."""
