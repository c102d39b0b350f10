"""One tenant lets the administrators of another manage it."""
