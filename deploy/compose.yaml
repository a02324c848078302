# barndaq with PostgreSQL and Mosquitto. See docs/how-to/deploy.md.
services:
  barndaq:
    build:
      context: ..
      dockerfile: deploy/Containerfile
    restart: unless-stopped
    stop_grace_period: 2m
    environment:
      PGPASSWORD: ${PGPASSWORD:?choose a password for the database}
    volumes:
      # The spool and the note of flowing gas are beside the site file, and must outlast the container.
      - site:/site
      - ./site.toml:/site/site.toml:ro
      - backups:/backups
      # - /srv/followed:/followed:ro  # a folder of this computer is unseen unless it is listed here
    ports: ["127.0.0.1:8765:8765"]
    # devices: ["/dev/innova:/dev/innova"]

  postgresql:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: barndaq
      POSTGRES_PASSWORD: ${PGPASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    ports: ["127.0.0.1:5432:5432"]

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    # It takes anyone, so its port stays on this computer.
    command: mosquitto -c /mosquitto-no-auth.conf
    ports: ["127.0.0.1:1883:1883"]

volumes:
  site:
  backups:
  database:
