# docker compose up --build --scale worker=4
name: rankspan

x-rankspan: &rankspan
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 15s
  # Further RANKSPAN_* settings, such as RANKSPAN_API_KEYS.
  env_file:
    - path: .env
      required: false
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7.4.6-alpine
    # A job is on disk before its submission is answered, and is never evicted.
    command:
      [
        redis-server,
        --port, "6379",
        --dir, /data,
        --appendonly, "yes",
        --appendfsync, always,
        --save, "",
        --maxmemory, "${REDIS_MAXMEMORY:-4gb}",
        --maxmemory-policy, noeviction,
      ]
    volumes:
      - jobs:/data
    restart: unless-stopped
    healthcheck:
      test: [CMD, redis-cli, -e, -p, "6379", ping]
      interval: 5s
      timeout: 3s
      retries: 12

  api:
    <<: *rankspan
    command: [rankspan, api, --host, 0.0.0.0, --port, "8000"]
    environment:
      RANKSPAN_REDIS_URL: ${RANKSPAN_REDIS_URL:-redis://redis:6379/0}
      RANKSPAN_API_KEYS: ${RANKSPAN_API_KEYS:-}
      # The container's port is published on this machine's loopback alone.
      # Set keys before you publish it any wider.
      RANKSPAN_ALLOW_OPEN_NETWORK: "true"
      RANKSPAN_ALLOWED_HOSTS: ${RANKSPAN_ALLOWED_HOSTS:-api}
    ports:
      - 127.0.0.1:${API_PORT:-8000}:8000
    healthcheck:
      test:
        [
          CMD, python, -c,
          "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz', timeout=4)",
        ]
      interval: 10s
      timeout: 5s
      start_period: 30s

  worker:
    <<: *rankspan
    command: [rankspan, worker, --concurrency, "${WORKER_CONCURRENCY:-2}"]
    environment:
      RANKSPAN_REDIS_URL: ${RANKSPAN_REDIS_URL:-redis://redis:6379/0}
    healthcheck:
      test: [CMD, rankspan, worker, --check]
      interval: 30s
      timeout: 20s
      start_period: 30s

volumes:
  jobs:
