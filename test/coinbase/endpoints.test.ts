import { expect, test } from 'vitest';
import { APIS } from '../../src/coinbase/apis.js';
import { classify } from '../../src/coinbase/endpoints.js';

const V3 = '/api/v3/brokerage';
const P = '/v1/portfolios/p-1';

const CLASSES = {
  advanced: {
    read: [
      `GET ${V3}/accounts`,
      'HEAD /v2/accounts',
      `POST ${V3}/orders/preview`,
      `POST ${V3}/orders/edit_preview`,
    ],
    cancel: [`POST ${V3}/orders/batch_cancel`],
    trade: [
      'orders',
      'orders/edit',
      'orders/close_position',
      'convert/quote',
      'convert/trade/a-1',
    ].map((path) => `POST ${V3}/${path}`),
    other: [
      ...[
        'portfolios',
        'portfolios/move_funds',
        'cfm/sweeps/schedule',
        'intx/allocate',
        'cfm/intraday/margin_setting',
        'new',
      ].map((path) => `POST ${V3}/${path}`),
      `DELETE ${V3}/cfm/sweeps`,
      `PUT ${V3}/orders`,
      'POST /v2/accounts/a/transactions',
      'POST /orders',
    ],
  },
  exchange: {
    read: ['GET /withdrawals/fee-estimate', 'POST /reports'],
    cancel: [
      'DELETE /orders',
      'DELETE /orders/a-1',
      'DELETE /orders/client:a-1',
      'DELETE /orders/client%3Aa-1',
    ],
    trade: ['POST /orders'],
    other: [
      'POST /withdrawals/crypto',
      'POST /conversions',
      'POST /profiles/transfer',
      'DELETE /address-book/a',
      'DELETE /orders/a/b',
    ],
  },
  prime: {
    read: [
      'GET /v2/anything',
      `POST ${P}/order_preview`,
      `POST ${P}/wallets/w/staking/unstake/preview`,
      `POST ${P}/staking/transaction-validators/query`,
    ],
    cancel: [`POST ${P}/orders/o/cancel`],
    trade: [`POST ${P}/order`, `POST ${P}/rfq`, `POST ${P}/accept_quote`, `PUT ${P}/orders/o/edit`],
    other: [
      `POST ${P}/wallets/w/withdrawals`,
      `POST ${P}/wallets/w/conversion`,
      `POST ${P}/wallets/w/staking/unstake`,
      'POST /v1/api-keys/rotate',
      'POST /v1/allocations',
    ],
  },
};

const rows = Object.entries(CLASSES).flatMap(([api, classes]) =>
  Object.entries(classes).flatMap(([name, lines]) => lines.map((line) => [api, line, name])),
);

test.each(rows)('%s: %s is %s', (api, line, name) => {
  expect(classify(APIS[api].endpoints, ...line.split(' '))).toBe(name);
});
