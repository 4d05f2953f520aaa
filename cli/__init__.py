"""The command line: one small module per subcommand, which reads, fits and writes."""
