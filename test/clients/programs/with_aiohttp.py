"""Usage: with_aiohttp.py default|pinned|aiodns|uvloop ORDER. Prints the accounts, then the reply."""

import asyncio
import json
import ssl
import sys

import aiohttp
import certifi

BASE = "https://api.coinbase.com/api/v3/brokerage"
variant, order = sys.argv[1:]


async def main():
    options = {}
    if variant == "pinned":
        options["ssl"] = ssl.create_default_context(cafile=certifi.where())
    if variant == "aiodns":
        options["resolver"] = aiohttp.AsyncResolver()
    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(**options)) as session:
        accounts = await (await session.get(f"{BASE}/accounts", params={"limit": 5})).text()
        placed = await (await session.post(f"{BASE}/orders", data=order)).text()
    print(json.dumps([json.loads(accounts), json.loads(placed)]))


if variant == "uvloop":
    import uvloop

    uvloop.install()
asyncio.run(main())
