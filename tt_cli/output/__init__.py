"""The files that `--out` and `--plot` write."""
