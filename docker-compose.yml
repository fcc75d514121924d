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
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - "import http.client as h; c = h.HTTPConnection('127.0.0.1', 9080, timeout=3); c.request('GET', '/api/health'); exit(c.getresponse().status != 200)"
      interval: 10s
      timeout: 5s
      start_period: 15s

volumes:
  data:
