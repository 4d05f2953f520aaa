"""The inputs, checkpoints and outputs of `batch`."""
