# The secrets come from a file .env beside this one; docs/deployment.md shows how to make it.
x-geoweb: &geoweb
  build: .
  init: true
  restart: unless-stopped
  volumes:
    - data:/data
  environment:
    DATABASE_URL: postgres://geoweb:${POSTGRES_PASSWORD:?set it in .env}@postgres/geoweb
    REDIS_URL: redis://redis/0
    GEOWEB_SECRET_KEY: ${GEOWEB_SECRET_KEY:?set it in .env}
    GEOWEB_URL: ${GEOWEB_URL:?set it in .env}
    GEOWEB_SMTP_URL: ${GEOWEB_SMTP_URL:-}
    GEOWEB_MAIL_FROM: ${GEOWEB_MAIL_FROM:-}
    GEOWEB_WEBHOOK_NETWORKS: ${GEOWEB_WEBHOOK_NETWORKS:-}
    GEOWEB_TIME_ZONE: ${GEOWEB_TIME_ZONE:-}
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }

services:
  web:
    <<: *geoweb
    command: [serve, --no-worker, --host, 0.0.0.0, --port, "8000"]
    ports:
      - 127.0.0.1:8000:8000 # only the HTTPS proxy on this machine may reach it
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')"]
      start_period: 60s

  worker:
    <<: *geoweb
    command: [worker, --queue, short]
    healthcheck:
      test: [CMD, geoweb, worker, --check, --queue, short]
      start_period: 60s

  cloud-worker:
    <<: *geoweb
    command: [worker, --queue, long]
    healthcheck:
      test: [CMD, geoweb, worker, --check, --queue, long]
      start_period: 60s

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: geoweb
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, geoweb]
      interval: 5s

  redis:
    image: redis:7.2
    restart: unless-stopped
    command: [redis-server, --save, ""] # it holds nothing that the database does not
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  data:
  database:
