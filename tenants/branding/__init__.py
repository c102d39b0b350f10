"""A tenant's logo and colour, in its admin pages and its mail."""
