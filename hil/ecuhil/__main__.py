"""`python -m ecuhil` is the `ecuproof` command."""

from ecuhil.cli import main

main()
