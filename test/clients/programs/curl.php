<?php
// Usage: curl.php ORDER. Prints the accounts, then the reply to the order.
function send($path, $options = []) {
    $curl = curl_init("https://api.coinbase.com/api/v3/brokerage$path");
    curl_setopt_array($curl, $options + [CURLOPT_RETURNTRANSFER => true]);
    return curl_exec($curl) ?: throw new Exception(curl_error($curl));
}
printf('[%s,%s]', send('/accounts?limit=5'), send('/orders', [CURLOPT_POSTFIELDS => $argv[1]]));
