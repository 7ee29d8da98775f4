# The same two services with no key: docker compose -f docker/compose.demo.yaml up --build
services:
  cb-proxy:
    extends: { file: common.yaml, service: cb-proxy }
    command: [demo]
    environment:
      CB_PROXY_TOKEN: demo-token-that-guards-nothing
      CB_PROXY_MAX_ORDER_VALUE: 100 USD
      CB_PROXY_MAX_DAILY_VALUE: 500 USD
    volumes: ['state:/state']

  trader:
    extends: { file: common.yaml, service: trader }
    environment:
      PROXY_TOKEN: demo-token-that-guards-nothing
      PLACE_ORDER: 'true'
    depends_on:
      cb-proxy: { condition: service_healthy }

volumes:
  state: {}
