"""The `hublab` command. Each module of `commands` defines one subcommand, as `command`."""
