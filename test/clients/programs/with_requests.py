"""Usage: with_requests.py default|strict ORDER. Prints the accounts, then the reply to the order."""

import json
import ssl
import sys

import requests

BASE = "https://api.coinbase.com/api/v3/brokerage"


class Strict(requests.adapters.HTTPAdapter):
    """Verifies as Python 3.13 does by default."""

    def proxy_manager_for(self, proxy, **options):
        context = ssl.create_default_context()
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return super().proxy_manager_for(proxy, ssl_context=context, **options)


checks, order = sys.argv[1:]
session = requests.Session()
if checks == "strict":
    session.mount("https://", Strict())

accounts = session.get(f"{BASE}/accounts", params={"limit": 5})
placed = session.post(f"{BASE}/orders", data=order)
print(json.dumps([accounts.json(), placed.json()]))
