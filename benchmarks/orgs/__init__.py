"""The app that holds a peer's tenant model."""
