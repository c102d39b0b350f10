"""The pages for identity providers, and for linking an account to one."""
