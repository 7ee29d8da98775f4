# The proxy beside a trading service. docs/docker.md says how to make the two secret files.
services:
  cb-proxy:
    extends: { file: common.yaml, service: cb-proxy }
    environment:
      COINBASE_CREDENTIALS_FILE: /run/secrets/coinbase_key
      CB_PROXY_TOKEN_FILE: /run/secrets/proxy_token
      # The trader has trade access, within these limits.
      CB_PROXY_PRODUCTS: BTC-USD
      CB_PROXY_MAX_ORDER_VALUE: 100 USD
      CB_PROXY_MAX_DAILY_VALUE: 500 USD
    secrets: [coinbase_key, proxy_token]
    # The totals and the halt. The trader must never get this volume.
    volumes: ['state:/state']
    restart: unless-stopped

  trader:
    extends: { file: common.yaml, service: trader }
    environment:
      PROXY_TOKEN_FILE: /run/secrets/proxy_token
    secrets: [proxy_token]
    depends_on:
      cb-proxy: { condition: service_healthy }

volumes:
  state: {}

# Compose mounts these with the owner and mode that they have on the host, so user 1000 must be able
# to read them there.
secrets:
  coinbase_key: { file: ./secrets/cdp_api_key.json }
  proxy_token: { file: ./secrets/proxy_token }
