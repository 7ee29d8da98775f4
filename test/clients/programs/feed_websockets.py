"""Prints the first ticker message, using the websockets package."""

import asyncio
import json

import websockets


async def main():
    async with websockets.connect("wss://advanced-trade-ws.coinbase.com") as feed:
        request = {"type": "subscribe", "channel": "ticker", "product_ids": ["BTC-USD"]}
        await feed.send(json.dumps(request))
        async for message in feed:
            if json.loads(message)["channel"] == "ticker":
                return print(message)


asyncio.run(main())
