# What the Compose examples share. No port is published.
services:
  cb-proxy:
    build: ..
    environment:
      CB_PROXY_ACCESS: trade
      CB_PROXY_RATE_LIMIT: '25'
      CB_PROXY_SHUTDOWN_DELAY: '5'
    # The delay, then at most 10 s of draining.
    stop_grace_period: 20s
    read_only: true
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']

  trader:
    image: docker.io/library/node:24-slim
    command: [node, /trader.mjs]
    volumes: ['./trader.mjs:/trader.mjs:ro']
    environment:
      COINBASE_BASE_URL: http://cb-proxy:8787
    user: '1000:1000'
    read_only: true
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
