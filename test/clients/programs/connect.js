// Usage: connect.js WAY HOST PORT. Opens one connection in an unusual way, and prints the status
// line of a request on it. PORT is that of a local server, which stands for any way around the proxy.
import { once } from 'node:events';
import net from 'node:net';
import tls, { connect as connectTls } from 'node:tls';

const [way, host, port] = process.argv.slice(2);
const WAYS = {
  'by name': () => connectTls(443, host),
  'by address': () => tls.connect({ host: '127.0.0.1', port: 443, servername: host }),
  'on a new socket': () => tls.connect({ socket: net.connect(443, host), servername: host }),
  async 'on another socket'() {
    const socket = net.connect(port, '127.0.0.1');
    await once(socket, 'connect');
    return tls.connect({ socket, servername: host });
  },
  'without TLS': () => net.connect(80, host),
};

const socket = await WAYS[way]();
socket.write(`GET /api/v3/brokerage/accounts HTTP/1.1\r\nHost: ${host}\r\n\r\n`);
console.log(`${await once(socket, 'data')}`.split('\r\n')[0]);
socket.destroy();
