"""Runs the command line for `python -m trendtools`."""

from importlib import import_module

if __name__ == "__main__":
    import_module("trendtools.cli.main").main()
