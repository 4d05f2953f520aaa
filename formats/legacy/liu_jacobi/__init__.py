"""The files of Liu and Jacobi's program."""
