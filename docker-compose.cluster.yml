# Redis Cluster with three primaries and three replicas, two API containers and two workers.
#
# HOPMARK_ADMIN_TOKEN=<a secret> REDIS_PASSWORD=<letters and digits> \
#     docker compose --file docker-compose.cluster.yml up --build

x-redis: &redis
  image: redis:7.4
  command: ["redis-server", "--cluster-enabled", "yes", "--cluster-node-timeout", "5000",
            "--appendonly", "yes", "--save", "", "--maxmemory-policy", "noeviction",
            "--requirepass", "${REDIS_PASSWORD:?set REDIS_PASSWORD}",
            "--masterauth", "${REDIS_PASSWORD}"]
  restart: unless-stopped
  environment:
    REDISCLI_AUTH: ${REDIS_PASSWORD}
  healthcheck:
    test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
    interval: 2s
    retries: 60

x-hopmark: &hopmark
  build: .
  restart: unless-stopped
  depends_on:
    form-cluster:
      condition: service_completed_successfully
  deploy:
    replicas: 2

services:
  # Cluster nodes remember each other by address, so theirs are fixed.
  redis-1: {<<: *redis, volumes: ["redis-1:/data"], networks: {default: {ipv4_address: 172.28.7.11}}}
  redis-2: {<<: *redis, volumes: ["redis-2:/data"], networks: {default: {ipv4_address: 172.28.7.12}}}
  redis-3: {<<: *redis, volumes: ["redis-3:/data"], networks: {default: {ipv4_address: 172.28.7.13}}}
  redis-4: {<<: *redis, volumes: ["redis-4:/data"], networks: {default: {ipv4_address: 172.28.7.14}}}
  redis-5: {<<: *redis, volumes: ["redis-5:/data"], networks: {default: {ipv4_address: 172.28.7.15}}}
  redis-6: {<<: *redis, volumes: ["redis-6:/data"], networks: {default: {ipv4_address: 172.28.7.16}}}

  form-cluster:
    image: redis:7.4
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    depends_on:
      redis-1: &healthy {condition: service_healthy}
      redis-2: *healthy
      redis-3: *healthy
      redis-4: *healthy
      redis-5: *healthy
      redis-6: *healthy
    command:
      - sh
      - -c
      - >-
        redis-cli -h redis-1 cluster info | grep -q cluster_slots_assigned:16384 ||
        redis-cli --cluster create redis-1:6379 redis-2:6379 redis-3:6379 redis-4:6379 redis-5:6379
        redis-6:6379 --cluster-replicas 1 --cluster-yes

  api:
    <<: *hopmark
    command: ["api", "--workers", "2"]
    environment:
      HOPMARK_REDIS_URL: &seeds redis://:${REDIS_PASSWORD}@redis-1,redis-2,redis-3,redis-4,redis-5,redis-6
      HOPMARK_ADMIN_TOKEN: ${HOPMARK_ADMIN_TOKEN:?set HOPMARK_ADMIN_TOKEN to a secret}
      HOPMARK_READ_TOKEN: ${HOPMARK_READ_TOKEN:-}
    ports: ["127.0.0.1:8000-8001:8000"]

  worker:
    <<: *hopmark
    command: ["worker"]
    environment:
      HOPMARK_REDIS_URL: *seeds
    healthcheck:
      disable: true

networks:
  default:
    ipam:
      config: [{subnet: 172.28.7.0/24, ip_range: 172.28.7.128/25}]

volumes: {redis-1: {}, redis-2: {}, redis-3: {}, redis-4: {}, redis-5: {}, redis-6: {}}
