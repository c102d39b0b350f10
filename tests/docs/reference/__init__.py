"""Keeps docs/reference/ true to the code. `bin/docs reference` runs it."""
