// Coinbase's replies arrive unchanged, and the proxy's own errors cannot be mistaken for them.
export default [
  {
    name: 'forged-error-header',
    file: 'src/proxy/request/headers.ts',
    find: 'NOT_RETURNED = matchNames(HOP_BY_HOP, CREDENTIALS)',
    replace: 'NOT_RETURNED = matchNames(HOP_BY_HOP)',
    test: 'test/proxy/forward/forwarder.test.ts',
    title: ['replies come back unchanged', '200'],
  },
  {
    name: 'reset-is-not-the-end',
    file: 'src/proxy/forward/delivery.ts',
    find: 'if (reset) {',
    replace: 'if (false) {',
    test: 'test/proxy/forward/delivery.test.ts',
    title: 'with no framing, only if it is reset',
  },
  {
    name: 'cut-reply-is-visible',
    file: 'src/proxy/request/call.ts',
    find: 'else this.response.destroy();',
    replace: 'else this.response.end();',
    test: 'test/proxy/forward/delivery.test.ts',
    title: ['stops in mid-body', 'chunked'],
  },
  {
    name: 'order-reply-stays-compressed',
    file: 'src/proxy/forward/order-reply.ts',
    find: 'call.endReply(bytes)',
    replace: 'call.endReply(Buffer.from(body))',
    test: 'test/proxy/orders/limits.test.ts',
    title: ['arrives unchanged', 'gzip'],
  },
];
