"""The state-space core that `kalman` and `seasonal` share."""
