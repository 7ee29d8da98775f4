import { describe, expect, test } from 'vitest';
import { advancedOrders as api } from '../../../src/orders/parsers/advanced/advanced.js';
import { expectCannotValue, fakeQuery, parse, V3 } from './support.js';

const LIMIT = { base_size: '2', limit_price: '100' };
const EXIT = { trigger_bracket_gtc: { limit_price: '120', stop_trigger_price: '90' } };
const RANGE = { min_price: '90', max_price: '110', num_orders: 2 };
const BY_QUOTE = { quote_size: '50', limit_price: '100' };

const order = (more: object): object => ({
  product_id: 'BTC-USD',
  side: 'BUY',
  order_configuration: { limit_limit_gtc: LIMIT },
  ...more,
});
const typed = (type: string, terms: unknown): object =>
  order({ order_configuration: { [type]: terms } });
const sized = (base_size: unknown): object => typed('market_market_ioc', { base_size });
const twap = (terms: object): object => typed('twap_limit_gtd', { limit_price: '100', ...terms });
const scaled = (terms: object): object => typed('scaled_limit_gtc', terms);
const place = (body: unknown): Promise<string> => parse(api, `POST ${V3}/orders`, body);

describe('a new order', () => {
  test.each([
    [order({ product_id: 'btc-usd', leverage: '1.0', margin_type: 'CROSS' }), 'base 2 limit 100'],
    [order({ leverage: '', margin_type: null, is_max: null }), 'base 2 limit 100'],
    [
      typed('limitLimitGtc', { baseSize: '2', limit_price: '100', quoteSize: '' }),
      'base 2 limit 100',
    ],
    [
      order({ order_configuration: { sor_limit_ioc: BY_QUOTE, limit_limit_gtc: null } }),
      'quote 50 limit 100',
    ],
    [
      order({ attachedOrderConfiguration: EXIT }),
      'base 2 limit 100 exit limit 120 stop 90 market bracket',
    ],
    [order({ attached_order_configuration: {} }), 'base 2 limit 100'],
    [order({ attached_order_configuration: { trigger_bracket_gtc: null } }), 'base 2 limit 100'],
    [sized('5e-06'), 'base 0.000005 market'],
    [sized('5.0E-6'), 'base 0.000005 market'],
    [sized('1e+16'), 'base 10000000000000000 market'],
    [sized('.5'), 'base 0.5 market'],
    [sized(2), 'base 2 market'],
    [twap({ base_size: '2', number_buckets: 10, bucket_size: 0.5 }), 'base 5 limit 100'],
    [twap({ base_size: '2', number_buckets: '10' }), 'base 2 limit 100'],
    [twap({ base_size: '2', number_buckets: '10', bucket_size: '0.5' }), 'base 5 limit 100'],
    [twap({ base_size: '2', number_buckets: '10', bucket_size: '0.1' }), 'base 2 limit 100'],
    [twap({ quote_size: '50', number_buckets: '10', bucket_size: '5' }), 'quote 50 limit 100'],
    [scaled({ base_size: '3', ...RANGE }), 'base 3 limit 90/110'],
    [scaled({ base_size: '3', orders: [LIMIT, LIMIT] }), 'base 4 limit 100/100'],
    [scaled({ base_size: '3', ...RANGE, orders: [LIMIT] }), 'base 3 limit 90/110/100'],
    [scaled({ quote_size: '9', orders: [LIMIT] }), 'base 2 quote 9 limit 100'],
    [scaled({ quote_size: '9', orders: [BY_QUOTE, BY_QUOTE] }), 'quote 100 limit 100/100'],
  ])('%j is parsed as %s', async (body, expected) => {
    expect(await place(body)).toBe(`BUY BTC-USD ${expected}`);
  });

  test.each<[unknown, string]>([
    [undefined, 'Send the order as a JSON object'],
    [[order({})], 'Send the order as a JSON object'],
    [order({ productId: 'BTC-USD' }), 'product_id is given in both spellings'],
    [typed('limit_limit_gtc', { ...LIMIT, baseSize: null }), 'base_size is given in both'],
    [order({ Side: 'SELL' }), 'unknown field (Side) in the order'],
    [order({ constructor: 1 }), 'unknown field (constructor)'],
    [order(JSON.parse('{"__proto__":{"side":"SELL"}}')), 'unknown field (__proto__)'],
    [order({ 'a\nb': 1 }), 'unknown field in the order'],
    [order({ '0123456789abcdef': 1 }), 'unknown field in the order'],
    [typed('limit_limit_gtc', { ...LIMIT, reduce_only: true }), '(reduce_only) in limit_limit_gtc'],
    [typed('market_market_ioc', LIMIT), '(limit_price) in market_market_ioc'],
    [typed('iceberg', LIMIT), '(iceberg) in order_configuration'],
    [order({ order_configuration: {} }), 'exactly one order type'],
    [
      order({ order_configuration: { limit_limit_gtc: LIMIT, sor_limit_ioc: LIMIT } }),
      'exactly one',
    ],
    [order({ order_configuration: null }), 'without order_configuration'],
    [order({ side: 1 }), 'side must be "BUY" or "SELL"'],
    [order({ side: 'buy' }), 'side must be "BUY" or "SELL"'],
    [order({ side: '' }), 'without side'],
    [order({ product_id: 'BTC-USD/../x' }), 'product_id must be a product id'],
    [order({ product_id: 'BTC-Uſd' }), 'product_id must be a product id'],
    [sized('0.00'), 'base_size must be above zero'],
    [sized(''), 'without base_size or quote_size'],
    ...[
      '1e20',
      '1e-31',
      '1e999',
      '1e-1000',
      '1e',
      'e3',
      '1e1.5',
      'Infinity',
      '1_000',
      -1,
      true,
      '-1',
      '+1',
      ' 1',
      '1\n',
      '1,5',
      '.',
      '0x10',
      'NaN',
      '١',
      '9'.repeat(21),
      ['1'],
    ].map((size): [unknown, string] => [sized(size), 'base_size must be a decimal such as']),
    [typed('limit_limit_gtc', { ...LIMIT, quote_size: '1' }), 'both base_size and quote_size'],
    [typed('limit_limit_gtc', { base_size: '1' }), 'without limit_price'],
    [typed('stop_limit_stop_limit_gtc', LIMIT), 'without stop_price'],
    [typed('stop_limit_stop_limit_gtc', { ...LIMIT, stop_direction: 1 }), 'stop_direction must be'],
    [order({ leverage: '3' }), 'with leverage cannot be valued'],
    [order({ margin_type: 'ISOLATED' }), 'margin_type must be "CROSS"'],
    [order({ prediction_metadata: {} }), 'Trade a spot product'],
    [order({ equityOrderMetadata: {} }), 'Trade a spot product'],
    [order({ is_max: true }), 'effect of is_max'],
    [
      order({ attached_order_configuration: { limit_limit_gtc: LIMIT } }),
      "takes its parent's size",
    ],
    [order({ attached_order_configuration: [] }), 'as a JSON object'],
    [order({ attached_order_configuration: { limit_limit_gtc: {} } }), 'without limit_price'],
    [order({ attached_order_configuration: { market_market_ioc: {} } }), '(market_market_ioc)'],
    [twap({ base_size: '2', bucket_size: '1', bucket_duration: '1s' }), 'without number_buckets'],
    [twap({ quote_size: '50', bucket_size: '1', number_buckets: '2' }), 'unit is unknown'],
    [scaled({ base_size: '3' }), 'without min_price'],
    [scaled({ base_size: '3', min_price: '1', orders: [LIMIT] }), 'without max_price'],
    [scaled({ ...RANGE, orders: [LIMIT] }), 'without base_size or quote_size'],
    [scaled({ base_size: '3', orders: [LIMIT, BY_QUOTE] }), 'mixes base_size and quote_size'],
    [scaled({ base_size: '3', orders: LIMIT }), 'orders must be a list'],
  ])('%j is refused: %s', (body, reason) => expectCannotValue(place(body), reason));
});

describe('other endpoints', () => {
  test('a conversion quote moves nothing', async () => {
    expect(await parse(api, `POST ${V3}/convert/quote`, {})).toBe('quote');
  });

  test.each([
    [`POST ${V3}/orders/close_position`, 'futures position'],
    [`POST ${V3}/convert/trade/t1`, 'conversion states no amount'],
    [`PUT ${V3}/orders`, 'This endpoint cannot be valued'],
    [`POST ${V3}/orders/new`, 'This endpoint cannot be valued'],
    ['POST /orders', 'This endpoint cannot be valued'],
  ])('%s is refused', (line, reason) => expectCannotValue(parse(api, line, order({})), reason));
});

describe('an edit', () => {
  const EDIT = { order_id: 'o-1', price: '105', size: '3' };
  const edit = (body: object, placed: object): Promise<string> =>
    parse(api, `POST ${V3}/orders/edit`, { ...EDIT, ...body }, placed);
  const withExit = order({ attached_order_configuration: EXIT });
  const stopLimit = typed('stop_limit_stop_limit_gtc', { ...LIMIT, stop_price: '99' });
  const newExit = { attached_order_configuration: { limit_limit_gtc: { limit_price: '130' } } };

  test.each([
    [{}, order({ leverage: '', margin_type: 'UNKNOWN_MARGIN_TYPE' }), 'base 3 limit 105'],
    [{}, order({ attached_order_configuration: null, attached_order_id: '' }), 'base 3 limit 105'],
    [{}, typed('limit_limit_gtc', { ...LIMIT, quote_size: '0', new_field: 1 }), 'base 3 limit 105'],
    [{}, typed('limit_limit_gtc', BY_QUOTE), 'base 3 quote 3 limit 105'],
    [{}, order({ size_in_quote: true }), 'base 3 quote 3 limit 105'],
    [{}, stopLimit, 'base 3 limit 105 stop 99'],
    [{ stopPrice: '104' }, stopLimit, 'base 3 limit 105 stop 104'],
    [{}, order({ order_configuration: EXIT }), 'base 3 limit 105 stop 90 market bracket'],
    [{}, withExit, 'base 3 limit 105 exit limit 120 stop 90 market bracket'],
    [
      { attached_order_configuration: {} },
      withExit,
      'base 3 limit 105 exit limit 120 stop 90 market bracket',
    ],
    [{ cancel_attached_order: true }, withExit, 'base 3 limit 105'],
    [newExit, withExit, 'base 3 limit 105 exit limit 130'],
    [{ ...newExit, cancel_attached_order: true }, withExit, 'base 3 limit 105 exit limit 130'],
  ])('%j on %j becomes %s', async (body, placed, expected) => {
    expect(await edit(body, placed)).toBe(`BUY BTC-USD ${expected}`);
  });

  test.each([
    [{ size: null }, order({}), 'needs order_id, price and size'],
    [{ price: '' }, order({}), 'needs order_id, price and size'],
    [{ order_id: '../../accounts' }, order({}), 'order_id must be an id'],
    [{ side: 'SELL' }, order({}), '(side) in the edit'],
    [{ cancel_attached_order: 'true' }, withExit, 'must be true or false'],
    [{}, twap({ base_size: '1' }), 'this type of order'],
    [{}, order({ leverage: '5' }), 'on margin'],
    [{}, order({ margin_type: 'ISOLATED' }), 'on margin'],
    [{}, order({ attached_order_id: 'o-2' }), 'attached exit are unknown'],
  ])('%j on %j is refused: %s', (body, placed, reason) =>
    expectCannotValue(edit(body, placed), reason),
  );

  test('looks its order up by id, and is refused if there is none', async () => {
    const query = fakeQuery(() => ({ status: 404 }));
    const parsed = api.parse('POST', `${V3}/orders/edit`, EDIT);
    if (parsed.kind !== 'edit') expect.unreachable();
    await expectCannotValue(parsed.complete(query), 'no order with that id');
    expect(query.requests).toEqual([
      { method: 'GET', path: `${V3}/orders/historical/o-1`, signed: true },
    ]);
  });
});

describe('a 2xx reply', () => {
  const UNKNOWN = 'UNKNOWN_FAILURE_REASON';
  test.each([
    [
      { error_response: { error: 'INSUFFICIENT_FUND', new_order_failure_reason: UNKNOWN } },
      'INSUFFICIENT_FUND',
      false,
    ],
    [
      { error_response: { error: UNKNOWN, preview_failure_reason: 'PREVIEW_X' } },
      'PREVIEW_X',
      false,
    ],
    [{ errors: [{ edit_failure_reason: 'ORDER_NOT_FOUND' }] }, 'ORDER_NOT_FOUND', false],
    [{ error_response: { error: 'X' }, failure_reason: 'DUPLICATE_CLIENT_ORDER_ID' }, 'X', true],
    [{ error_response: { error: 'two\nlines' } }, 'unknown', false],
    [{}, 'unknown', false],
  ])('with success false and %j is a rejection', (json, reason, repeatedId) => {
    expect(api.rejection({ success: false, ...json })).toEqual({ reason, repeatedId });
  });

  test.each([{ success: true, failure_reason: UNKNOWN }, { success: 'false' }, {}, null, 'no'])(
    '%j is no rejection',
    (json) => expect(api.rejection(json)).toBeUndefined(),
  );
});
