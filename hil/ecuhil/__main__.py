"""`python -m ecuhil` is the `ecuproof` command."""

from ecuhil.cli.main import main

main()
