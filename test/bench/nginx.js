import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const MODULE = '/usr/lib/nginx/modules/ngx_http_js_module.so';
const BINARY = '/usr/sbin/nginx';

export const hasNginx = existsSync(MODULE) && existsSync(BINARY);

/** Writes the files for one nginx worker that signs with njs and logs, and returns its command. */
export function nginxCommand(dir, port, upstreamPort, key) {
  writeFileSync(
    join(dir, 'sign.js'),
    `const time = () => String(Math.floor(Date.now() / 1000));
    const sign = (r) => require('crypto').createHmac('sha256', '${key.secret}')
      .update(r.variables.cb_time + r.method + r.uri + (r.requestText || '')).digest('hex');
    export default { time, sign };`,
  );
  writeFileSync(
    join(dir, 'nginx.conf'),
    `load_module ${MODULE};
    daemon off; master_process off; pid ${dir}/nginx.pid;
    events {}
    http {
      access_log ${dir}/nginx-access.log;
      ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${dir};`).join(' ')}
      js_import cb from ${dir}/sign.js;
      js_set $cb_time cb.time;
      js_set $cb_sign cb.sign;
      keepalive_requests 100000000;
      upstream coinbase { server 127.0.0.1:${upstreamPort}; keepalive 64; }
      server {
        listen 127.0.0.1:${port};
        location / {
          proxy_pass http://coinbase;
          proxy_http_version 1.1;
          proxy_set_header Connection "";
          proxy_set_header CB-ACCESS-KEY ${key.name};
          proxy_set_header CB-ACCESS-TIMESTAMP $cb_time;
          proxy_set_header CB-ACCESS-SIGN $cb_sign;
        }
      }
    }`,
  );
  return [BINARY, '-e', 'stderr', '-c', join(dir, 'nginx.conf')];
}
