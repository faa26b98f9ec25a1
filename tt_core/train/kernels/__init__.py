"""The compiled inner loops of `tt_core.train`."""
