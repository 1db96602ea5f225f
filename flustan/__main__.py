"""`python -m flustan`, for when the `flustan` script is not on the PATH."""

from importlib import import_module

if __name__ == "__main__":
    import_module("flustan.cli.main").main()
