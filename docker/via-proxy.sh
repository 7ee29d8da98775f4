# An entrypoint that fetches the proxy's CA, and runs a program with the proxy as its HTTPS_PROXY.
# If PRELOAD_DIR names a copy of preload/, Node and Python clients that ignore HTTPS_PROXY work too.
set -eu
ca=$(mktemp)

# In an image with curl: curl -fsS "http://$PROXY_HOST/_proxy/ca.pem" >"$ca"
node --input-type=module --eval '
  const reply = await fetch(`http://${process.env.PROXY_HOST}/_proxy/ca.pem`);
  if (!reply.ok) throw new Error(await reply.text());
  console.log(await reply.text());
' >"$ca"

# The token goes into URLs as it is, so it must need no percent-encoding.
token=$(cat "$PROXY_TOKEN_FILE")
export HTTPS_PROXY="http://bot:$token@$PROXY_HOST" NODE_USE_ENV_PROXY=1
export SSL_CERT_FILE="$ca" REQUESTS_CA_BUNDLE="$ca" CURL_CA_BUNDLE="$ca" NODE_EXTRA_CA_CERTS="$ca"

if [ -n "${PRELOAD_DIR:-}" ]; then
  export CB_PROXY_URL="http://$PROXY_HOST/_proxy/t/$token"
  export NODE_OPTIONS="--require \"$PRELOAD_DIR/node.cjs\" ${NODE_OPTIONS:-}"
  export PYTHONPATH="$PRELOAD_DIR/python${PYTHONPATH:+:$PYTHONPATH}"
fi
exec "$@"
