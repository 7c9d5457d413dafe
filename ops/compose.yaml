# PostgreSQL, Redis and two workers. Both servers listen on this machine only. See docs/operations.md.
name: tsgraph

x-tsgraph: &tsgraph
  build:
    context: ..
    dockerfile: ops/Dockerfile
  environment:
    TSGRAPH_DATABASE_URL: postgresql://tsgraph@postgres/tsgraph
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    TSGRAPH_BROKER_URL: redis://redis:6379/0
    OMP_NUM_THREADS: ${WORKER_THREADS:-2}

services:
  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: tsgraph
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    ports: ["127.0.0.1:${POSTGRES_PORT:-5432}:5432"]
    volumes: ["database:/var/lib/postgresql/data"]
    shm_size: 256mb
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, tsgraph]
      interval: 2s
      retries: 30
    restart: unless-stopped

  redis:
    image: redis:7
    command: [redis-server, --save, ""] # nothing to keep: the queue is in the database
    ports: ["127.0.0.1:${REDIS_PORT:-6379}:6379"]
    restart: unless-stopped

  migrate:
    <<: *tsgraph
    command: [admin, migrate]
    depends_on:
      postgres: { condition: service_healthy }

  worker:
    <<: *tsgraph
    init: true
    depends_on:
      migrate: { condition: service_completed_successfully }
      redis: { condition: service_started }
    deploy:
      replicas: 2
    restart: unless-stopped

volumes:
  database:
