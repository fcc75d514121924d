x-nats: &nats
  profiles: [pair]
  image: nats:2.12-alpine
  restart: unless-stopped
  entrypoint: [sh, -c]
  command:
    - >-
      echo 'jetstream { store_dir: "/data", sync_interval: always }' >/tmp/nats.conf &&
      exec nats-server --config /tmp/nats.conf --name "$$HOSTNAME"
      --cluster_name pearlgate --cluster nats://0.0.0.0:6222
      --routes nats://nats-1:6222,nats://nats-2:6222,nats://nats-3:6222

services:
  pearlgate:
    build: .
    image: pearlgate
    init: true
    restart: unless-stopped
    ports:
      - "127.0.0.1:9001:9001"  # FIX
      - "127.0.0.1:9002:9002"  # MEO
      - "127.0.0.1:9003:9003"  # purge
      - "127.0.0.1:9080:9080"  # API and portal
      - "127.0.0.1:9111-9114:9111-9114"  # the feeds' retransmission ports; their UDP stays inside
    volumes:
      - data:/data
    healthcheck: &healthcheck
      test:
        - CMD
        - python
        - -c
        - "import http.client as h; c = h.HTTPConnection('127.0.0.1', 9080, timeout=3); c.request('GET', '/api/health'); exit(c.getresponse().status != 200)"
      interval: 10s
      timeout: 5s
      start_period: 15s

  # The demo as a primary and a standby: docker compose --profile pair up --wait node-a node-b
  node-a: &node
    profiles: [pair]
    build: .
    init: true
    restart: unless-stopped
    depends_on: [nats-1, nats-2, nats-3]
    entrypoint: [sh, -ec]
    command:
      - |
        demo=$$(mktemp -d)
        pearlgate init "$$demo" >/dev/null
        # Both nodes must have the same tokens. With none, each draws the operator's as it starts.
        sed -i '/^token = /d' "$$demo/exchange.toml"
        cat >>"$$demo/exchange.toml" <<END
        [replication]
        servers = ["nats://nats-1:4222", "nats://nats-2:4222", "nats://nats-3:4222"]
        END
        exec pearlgate serve --config "$$demo/exchange.toml" --host 0.0.0.0 --data-dir /data
    ports:
      - "127.0.0.1:19001-19003:9001-9003"
      - "127.0.0.1:19080:9080"
      - "127.0.0.1:19111-19114:9111-9114"
    volumes: ["node-a:/data"]
    healthcheck:
      <<: *healthcheck
      start_period: 60s  # NATS holds its elections first
  node-b:
    <<: *node
    ports:
      - "127.0.0.1:29001-29003:9001-9003"
      - "127.0.0.1:29080:9080"
      - "127.0.0.1:29111-29114:9111-9114"
    volumes: ["node-b:/data"]
  nats-1: {<<: *nats, hostname: nats-1, volumes: ["nats-1:/data"]}
  nats-2: {<<: *nats, hostname: nats-2, volumes: ["nats-2:/data"]}
  nats-3: {<<: *nats, hostname: nats-3, volumes: ["nats-3:/data"]}

volumes:
  data:
  node-a:
  node-b:
  nats-1:
  nats-2:
  nats-3:
