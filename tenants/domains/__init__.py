"""Subdomains and verified custom domains, which select the tenant of a project's own views."""
