"""The subcommands of `railmend` that simulate, replay and measure."""
