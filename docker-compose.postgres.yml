# On top of docker-compose.yml: an example database, and a follower of it.
#
# HOPMARK_ADMIN_TOKEN=<a secret> POSTGRES_PASSWORD=<another> docker compose \
#     --file docker-compose.yml --file docker-compose.postgres.yml up --build

services:
  postgres:
    image: postgres:17
    command: ["postgres", "-c", "wal_level=logical", "-c", "max_slot_wal_keep_size=10GB"]
    restart: unless-stopped
    environment:
      POSTGRES_DB: app
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to a secret}
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./examples/postgres/schema.sql:/docker-entrypoint-initdb.d/schema.sql:ro
    healthcheck:
      # Over TCP, on which it listens only once the schema has been made.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "postgres"]
      interval: 2s
      retries: 60

  sync:
    build:
      context: .
      args:
        EXTRAS: "[postgres]"
    command: ["sync", "/hopmark.toml"]
    restart: unless-stopped
    environment:
      HOPMARK_URL: http://api:8000
      HOPMARK_ADMIN_TOKEN: ${HOPMARK_ADMIN_TOKEN:?set HOPMARK_ADMIN_TOKEN to a secret}
      HOPMARK_DATABASE_URL: postgresql://postgres@postgres/app
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to a secret}
    volumes: ["./examples/postgres/hopmark.toml:/hopmark.toml:ro"]
    depends_on:
      api:
        condition: service_started
      postgres:
        condition: service_healthy
    healthcheck:
      disable: true # the image's check asks the API

volumes:
  postgres:
