"""The pages under People, and a person's own tokens and invitations."""
