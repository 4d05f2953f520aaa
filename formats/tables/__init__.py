"""The table reader that every method uses."""
