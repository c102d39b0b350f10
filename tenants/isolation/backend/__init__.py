"""The database engine `tenants.isolation.backend`, which sends the scope to PostgreSQL."""
