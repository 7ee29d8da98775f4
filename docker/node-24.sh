#!/usr/bin/env bash
# Unpacks Node 24 for Linux from its npm package into the given folder, as bin/node.
set -euo pipefail
mkdir -p "$1"
cd "$1"
tarball=$(npm pack --silent "node-linux-$(node -p process.arch)@24")
tar -xzf "$tarball" --strip-components=1 package/bin/node
rm "$tarball"
