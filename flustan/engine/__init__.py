"""CmdStan, compiling, sampling and the checks on a sampler. Knows no model."""
