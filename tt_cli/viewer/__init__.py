"""The browser viewer. It imports no other folder of `tt_cli`."""
