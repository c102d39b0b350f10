"""Statements: what a provider's token or webhook says about one tenant or one member."""
