# Usage: net_http.rb ORDER. Prints the accounts, then the reply to the order.
require 'net/http'

base = 'https://api.coinbase.com/api/v3/brokerage'
accounts = Net::HTTP.get(URI("#{base}/accounts?limit=5"))
placed = Net::HTTP.post(URI("#{base}/orders"), ARGV[0]).body
puts "[#{accounts},#{placed}]"
