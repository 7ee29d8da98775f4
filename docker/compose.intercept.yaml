# The proxy as the HTTPS_PROXY of a program that has Coinbase's host in its code. docs/docker.md says
# how to make the two secret files.
services:
  cb-proxy:
    extends: { file: common.yaml, service: cb-proxy }
    environment:
      COINBASE_CREDENTIALS_FILE: /run/secrets/coinbase_key
      CB_PROXY_TOKEN_FILE: /run/secrets/proxy_token
      CB_PROXY_INTERCEPT: 'true'
    secrets: [coinbase_key, proxy_token]
    # Keeps the CA, so that a running program still trusts a proxy that has been replaced.
    volumes: ['state:/state']
    restart: unless-stopped

  program:
    image: docker.io/library/node:24-slim
    entrypoint: [sh, /via-proxy.sh]
    # Your program goes here. This one prints a price every 5 s.
    command:
      - node
      - --eval
      - |
        const url = 'https://api.coinbase.com/api/v3/brokerage/products/BTC-USD/ticker?limit=1';
        const show = async () => console.log('BTC-USD', (await (await fetch(url)).json()).best_bid);
        setInterval(() => show().catch(console.error), 5000);
    environment:
      PROXY_HOST: cb-proxy:8787
      PROXY_TOKEN_FILE: /run/secrets/proxy_token
      PRELOAD_DIR: /preload
    secrets: [proxy_token]
    volumes: ['./via-proxy.sh:/via-proxy.sh:ro', '../preload:/preload:ro']
    tmpfs: [/tmp]
    init: true
    user: '1000:1000'
    read_only: true
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    depends_on:
      cb-proxy: { condition: service_healthy }

volumes:
  state: {}

secrets:
  coinbase_key: { file: ./secrets/cdp_api_key.json }
  proxy_token: { file: ./secrets/proxy_token }
