"""The command line: parse, call, print. Commands import the engine only when they run."""
