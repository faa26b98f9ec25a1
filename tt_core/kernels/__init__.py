"""Compiled CPU forms of steps too small for torch. The tests hold each to its torch form."""
