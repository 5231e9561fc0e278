"""The `ura` command: one subcommand to a file."""
