# HOPMARK_ADMIN_TOKEN=<a secret> docker compose up --build

x-hopmark: &hopmark
  build: .
  restart: unless-stopped
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7.4
    command: ["redis-server", "--appendonly", "yes", "--appendfsync", "always", "--save", "",
              "--maxmemory-policy", "noeviction"]
    restart: unless-stopped
    volumes: ["redis:/data"]
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 2s
      retries: 60

  api:
    <<: *hopmark
    command: ["api"]
    environment:
      HOPMARK_REDIS_URL: redis://redis:6379
      HOPMARK_ADMIN_TOKEN: ${HOPMARK_ADMIN_TOKEN:?set HOPMARK_ADMIN_TOKEN to a secret}
      HOPMARK_READ_TOKEN: ${HOPMARK_READ_TOKEN:-}
    ports: ["127.0.0.1:8000:8000"]

  worker:
    <<: *hopmark
    command: ["worker"]
    environment:
      HOPMARK_REDIS_URL: redis://redis:6379
    healthcheck:
      disable: true # the image's check asks the API, which a worker does not run

volumes:
  redis:
