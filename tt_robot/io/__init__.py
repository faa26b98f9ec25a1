"""Readers of files and messages. It may import every other folder of `tt_robot`."""
