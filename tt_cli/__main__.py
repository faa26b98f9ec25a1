"""`python -m tt_cli` is `ttmotion`."""

from tt_cli.main import main

main()
