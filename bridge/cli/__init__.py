"""The command line. It parses arguments and prints results; the public functions do the computing."""

from afim.cli.main import main

__all__ = ["main"]
