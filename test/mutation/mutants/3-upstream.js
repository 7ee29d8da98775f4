// Signed requests go only to the configured upstream, over verified TLS.
export default [
  {
    name: 'tls-verified',
    file: 'src/upstream/connector.ts',
    find: 'rejectUnauthorized: true,',
    replace: '',
    test: 'test/upstream/connector.test.ts',
    title: 'an untrusted certificate is refused',
  },
  {
    name: 'plugin-has-no-address',
    file: 'src/proxy/forward/forwarder.ts',
    find: 'upstream: UNUSABLE_ORIGIN',
    replace: 'upstream: upstream.url.origin',
    test: 'test/proxy/forward/dispatch.test.ts',
    title: 'a plugin that falls back to its own agent',
  },
  {
    name: 'tunnel-host-header',
    file: 'src/proxy/admit/admit.ts',
    find: 'if (inTunnel && headers.host &&',
    replace: 'if (false &&',
    test: 'test/proxy/tunnels/tunnels.test.ts',
    title: ['meets the same hooks', 'forbidden_host'],
  },
];
