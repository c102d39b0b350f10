"""The app of thirty tables that every contender runs."""
