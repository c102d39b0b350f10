"""The admin's pages for webhooks and their deliveries."""
