"""What the API, the admin and a project's views share: authentication, errors and downloads."""
