# A production market on one machine. Put a reverse proxy with TLS in front of port 8000: see docs/operations.md.
services:
  portal:
    build: .
    init: true
    restart: unless-stopped
    stop_grace_period: 20s
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["portal:/data"]
    env_file: [.env]
    environment:
      MARKETPORTAL_PRODUCTION: "1"
      MARKETPORTAL_URL: ${MARKETPORTAL_URL:?the https:// address that users open}
      SECRET_KEY: ${SECRET_KEY:?50 or more random characters}
      DATABASE_URL: postgres://marketportal:${POSTGRES_PASSWORD:?letters and digits}@postgres/marketportal
      CELERY_BROKER_URL: redis://redis/0
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_healthy}
  postgres:
    image: postgres:15
    restart: unless-stopped
    volumes: ["postgres:/var/lib/postgresql/data"]
    environment:
      POSTGRES_USER: marketportal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?letters and digits}
    healthcheck: {test: [CMD, pg_isready, --host, 127.0.0.1, --username, marketportal], interval: 5s}
  redis:
    image: redis:7
    restart: unless-stopped
    healthcheck: {test: [CMD, redis-cli, ping], interval: 5s}
volumes:
  portal:
  postgres:
