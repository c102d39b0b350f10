"""The Data section of the admin: records and files."""
