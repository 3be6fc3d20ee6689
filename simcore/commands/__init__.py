"""One module for each subcommand, with a `main(args)` that returns the exit status."""
