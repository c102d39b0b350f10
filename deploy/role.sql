-- Run by psql as a superuser, with DATABASE_PASSWORD in the environment.
\getenv password DATABASE_PASSWORD
CREATE ROLE tenantry LOGIN NOSUPERUSER NOBYPASSRLS PASSWORD :'password';
CREATE DATABASE tenantry OWNER tenantry ENCODING 'UTF8' TEMPLATE template0;
