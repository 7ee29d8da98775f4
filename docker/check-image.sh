#!/usr/bin/env bash
# Builds the Dockerfile and runs the demo in the image. It uses Docker where an engine answers.
# Otherwise it uses buildah, as root, on a stand-in base made of Node 24 and this machine's files.
set -euo pipefail
repo=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
image=coinbase-signing-proxy:check
token=image-check-token-$RANDOM$RANDOM
port=$(node -e 'const s = net.createServer().listen(0, "127.0.0.1", () => { console.log(`${s.address().port}`); s.close(); })')

pass() { echo "ok    $1"; }
fail() { echo "FAIL  $1" >&2; cat "$work"/*.log >&2; exit 1; }

if docker info >/dev/null 2>&1; then
  name=cb-proxy-check-$$
  locked=(--read-only --cap-drop ALL --security-opt no-new-privileges)
  trap 'docker rm -f "$name" >/dev/null 2>&1; rm -rf "$work"' EXIT
  build() { docker build --tag "$@" "$work/context"; }
  config() { docker image inspect --format '{{json .Config}}' "$image"; }
  in_image() { docker run --rm "${locked[@]}" --entrypoint "$2" "$1" "${@:3}"; }
  start_demo() { docker run --name "$name" "${locked[@]}" -e CB_PROXY_TOKEN="$token" -p "127.0.0.1:$port:8787" "$image" demo; }
  beside_demo() { docker exec "$name" "$@"; }
  stop_demo() { docker kill --signal TERM "$name" >/dev/null; }
else
  source "$repo/docker/without-docker.sh"
fi

# The context is the checkout, plus decoys that .dockerignore must keep out.
mkdir "$work/context"
tar -C "$repo" -c Dockerfile .dockerignore package.json package-lock.json tsconfig.json LICENSE src | tar -C "$work/context" -x
touch "$work/context"/{.env,cdp_api_key.json,src/.env,src/config/key.pem}

build "$image-build" --target build >"$work/build.log" 2>&1 && build "$image" >>"$work/build.log" 2>&1 || fail 'build'
rm "$work/build.log"
pass 'the Dockerfile builds'

in_image "$image-build" node -e '
  const files = fs.readdirSync("/app", { recursive: true }).filter((file) => !file.startsWith("node_modules"));
  assert.deepEqual(files.filter((file) => /\.env|\.pem|api_key/.test(file)), []);
' || fail 'a decoy got into the build'
pass 'no .env or key file gets into the build'

in_image "$image" node -e '
  assert.match(process.version, /^v24\./);
  assert.equal(process.getuid(), 1000);
  assert.deepEqual(fs.readdirSync("/app"), ["LICENSE", "dist", "node_modules", "package.json"]);
  for (const name of Object.keys(require("/app/package.json").devDependencies)) assert(!fs.existsSync(`/app/node_modules/${name}`), name);
  assert.throws(() => fs.writeFileSync("/app/file", ""), { code: "EROFS" });
' || fail 'contents'
pass 'Node 24, user 1000, production dependencies only, read-only file system'

mapfile -t entrypoint < <(config | node -p 'JSON.parse(fs.readFileSync(0)).Entrypoint.join("\n")')
mapfile -t healthcheck < <(config | node -p 'JSON.parse(fs.readFileSync(0)).Healthcheck.Test.slice(1).join("\n")')

status=0
in_image "$image" "${entrypoint[@]}" demo >"$work/no-token.log" 2>&1 || status=$?
[ "$status" = 2 ] && grep -q CB_PROXY_TOKEN "$work/no-token.log" || fail 'it should ask for a token'
pass 'with no token it says so and exits 2'

start_demo >"$work/demo.log" 2>&1 &
demo=$!
for _ in $(seq 100); do grep -q '"listening"' "$work/demo.log" && break || sleep 0.2; done
beside_demo "${healthcheck[@]}" >/dev/null || fail 'HEALTHCHECK'
pass 'HEALTHCHECK passes'

accounts() { curl -sS --noproxy '*' "$@" "http://127.0.0.1:$port/api/v3/brokerage/accounts"; }
[[ $(accounts -H "X-Proxy-Token: $token") == *available_balance* ]] || fail 'signed read'
[[ $(accounts) == *invalid_token* ]] || fail 'a caller with no token got in'
pass 'the demo answers a caller with the token, and no other'

stop_demo
wait "$demo" && grep -q '"stopped"' "$work/demo.log" || fail 'SIGTERM'
pass 'SIGTERM reaches Node, which exits 0'
