#!/usr/bin/env bash
# Validates the Compose files with Compose, and the Kubernetes manifest against the API's schema.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

compose=(docker compose)
docker compose version >/dev/null 2>&1 || compose=(docker-compose)
for file in compose.yaml compose.demo.yaml; do
  "${compose[@]}" -f "$here/$file" config --quiet
  echo "ok    $file"
done

cd "$work"
echo '{}' >package.json
npm install --silent --ignore-scripts kubernetes-models@5 yaml@2
node --input-type=module - "$here/kubernetes.yaml" <<'SCRIPT'
import { readFileSync } from 'node:fs';
import { Deployment } from 'kubernetes-models/apps/v1';
import { parse } from 'yaml';
new Deployment(parse(readFileSync(process.argv[2], 'utf8'))).validate();
SCRIPT
echo 'ok    kubernetes.yaml'
