"""Usage: with_http_client.py ORDER. Prints the accounts, then the reply to the order."""

import http.client
import json
import sys

connection = http.client.HTTPSConnection("api.coinbase.com")


def send(method, path, body=None):
    connection.request(method, "/api/v3/brokerage" + path, body)
    return json.load(connection.getresponse())


print(json.dumps([send("GET", "/accounts?limit=5"), send("POST", "/orders", sys.argv[1])]))
