# Usage: curl.sh ORDER. Prints the accounts, then the reply to the order.
set -e
base=https://api.coinbase.com/api/v3/brokerage
accounts=$(curl -fsS "$base/accounts?limit=5")
placed=$(curl -fsS "$base/orders" -d "$1")
printf '[%s,%s]\n' "$accounts" "$placed"
