# Not run: no Docker engine was at hand. docs/operators/deployment.md lists what deploy/.env must hold.
name: tenantry

x-tenantry: &tenantry
  build: { context: .., dockerfile: deploy/Dockerfile }
  env_file: .env
  environment:
    DATABASE_URL: postgres://tenantry:${DATABASE_PASSWORD:?}@database/tenantry
    SUPERUSER_PASSWORD: "" # .env holds it for the database alone
  volumes: [data:/data]

x-after-migrating: &after-migrating
  depends_on:
    migrate: { condition: service_completed_successfully }
  restart: unless-stopped

services:
  database:
    image: postgres:18
    environment:
      POSTGRES_PASSWORD: ${SUPERUSER_PASSWORD:?}
      DATABASE_PASSWORD: ${DATABASE_PASSWORD:?}
    volumes:
      - database:/var/lib/postgresql
      - ./role.sql:/docker-entrypoint-initdb.d/role.sql:ro
    healthcheck:
      # Over TCP, which the image opens only once role.sql has run.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=tenantry]
      interval: 2s
      retries: 30
    restart: unless-stopped

  migrate:
    <<: *tenantry
    command: [sh, -c, tenantry migrate && tenantry createcachetable]
    depends_on:
      database: { condition: service_healthy }

  web:
    <<: [*tenantry, *after-migrating]
    ports: ["127.0.0.1:8000:8000"] # for a proxy on the host, which ends TLS and allows 20 KiB headers

  worker:
    <<: [*tenantry, *after-migrating]
    command: [tenantry, procrastinate, worker]

volumes:
  data:
  database:
