"""The dated series that files and Python callers both become, with its calendar and spacing."""
