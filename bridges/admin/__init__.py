"""A tenant's dashboard of bridges, and the pages inside a bridge."""
