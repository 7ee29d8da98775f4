// A web page in the user's browser cannot use the proxy.
export default [
  {
    name: 'origin-header',
    file: 'src/proxy/admit/browsers.ts',
    find: 'isWebOrigin(headers, proxied !== undefined)',
    replace: 'false',
    test: 'test/proxy/admit/admit.test.ts',
    title: ['a web page cannot use the proxy', 'https://page.test'],
  },
  {
    name: 'fetch-site-header',
    file: 'src/proxy/admit/browsers.ts',
    find: '/(?:cross|same)-site/i.test(site)',
    replace: 'false',
    test: 'test/proxy/admit/admit.test.ts',
    title: ['a web page cannot use the proxy', 'cross-site'],
  },
  {
    name: 'dns-rebinding',
    file: 'src/proxy/admit/admit.ts',
    find: 'refuseRebinding(headers.host, settings.CB_PROXY_ALLOWED_HOSTS);',
    replace: '',
    test: 'test/proxy/admit/admit.test.ts',
    title: ['a web page cannot use the proxy', 'rebound.test'],
  },
  {
    name: 'browser-in-tunnel',
    file: 'src/proxy/admit/admit.ts',
    find: 'refuseBrowsers(headers, entry);\n  } else {',
    replace: '} else {',
    test: 'test/proxy/tunnels/tunnels.test.ts',
    title: ['meets the same hooks', 'forbidden_origin'],
  },
];
