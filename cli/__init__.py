"""The command line: one thin file for each command. Installed as `flustan.cli`."""
