// The most lenient Coinbase: where bytes can be read in several ways, it reads them in all of them.
// It is written from Coinbase's documents and imports nothing, so it cannot inherit a parser's bug.

/** A fraction is `[numerator, denominator]`. A denominator of 0 stands for "without bound". */
export const ZERO = [0n, 1n];
const UNBOUNDED = [1n, 0n];
export const plus = ([a, b], [c, d]) => (b && d ? [a * d + c * b, b * d] : UNBOUNDED);
export const times = ([a, b], [c, d]) => (b && d ? [a * c, b * d] : UNBOUNDED);
const over = (x, [c, d]) => times(x, [d, c]);
export const above = ([a, b], [c, d]) => a * d > c * b;
const most = (list) => list.reduce((x, y) => (above(y, x) ? y : x), ZERO);
const least = (list) => list.reduce((x, y) => (above(x, y) ? y : x), UNBOUNDED);

/** Takes whatever some parser would: exponents, hex, signs, spaces and separators. */
export function fraction(given) {
  const text = `${given}`.replace(/[\s,_]/g, '').replace(/^[+-]/, '');
  if (/^0x[\da-f]+$/i.test(text)) return [BigInt(text), 1n];
  const match = /^(\d*)\.?(\d*)(?:e([+-]?\d{1,3}))?$/i.exec(text);
  if (!match) return UNBOUNDED;
  const [, whole, part, exponent = 0] = match;
  const shift = BigInt(Number(exponent) - part.length);
  const digits = BigInt(whole + part);
  return shift < 0n ? [digits, 10n ** -shift] : [digits * 10n ** shift, 1n];
}

/** Unlike JSON.parse, this keeps every repeated key, and numbers as they were written. */
function parse(text) {
  const tokens = text.match(/"(?:[^"\\]|\\.)*"|[{}[\]]|[^\s"{}[\]:,]+/gs) ?? [];
  function next() {
    const token = tokens.shift() ?? 'null';
    if (token !== '{' && token !== '[') {
      return token.startsWith('"') || token === 'null' ? JSON.parse(token) : token;
    }
    const items = [];
    while (tokens.length > 0 && !/^[}\]]$/.test(tokens[0])) {
      items.push(token === '{' ? [next(), next()] : next());
    }
    tokens.shift();
    return token === '{' ? { pairs: items } : items;
  }
  const values = [];
  while (tokens.length > 0) values.push(next());
  return { pairs: values.flat().flatMap((value) => value?.pairs ?? []) };
}

const bare = (name) => `${name}`.replace(/[\s_]/g, '').toLowerCase();

/** Every value that any of these fields is given, in any spelling. */
const all = (object, ...names) =>
  (object?.pairs ?? [])
    .filter(([name, value]) => names.map(bare).includes(bare(name)) && (value ?? '') !== '')
    .map(([, value]) => value);
const amounts = (...args) => all(...args).map(fraction);
const upper = (value) => `${value}`.trim().toUpperCase();
const isSet = (object, ...names) => all(object, ...names).some((value) => value !== 'false');

/** The numbering of enums is not published, so anything but a name could be either side. */
const sidesOf = (object) =>
  all(object, 'side').flatMap((side) =>
    /^(BUY|SELL)$/.test(upper(side)) ? [upper(side)] : ['BUY', 'SELL'],
  );

/** What one order can trade, in the quote currency, and the prices that it accepts. */
function fill(side, { bid, ask }, { base, quote, limits, triggers = [], isMarket, bothCap }) {
  const touch = side === 'BUY' ? ask : bid;
  const prices = isMarket ? [] : limits;
  // A buy's limit is a ceiling. A sell's is only a floor.
  const dearest =
    side === 'BUY' && prices.length > 0 ? most(prices) : most([touch, ...prices, ...triggers]);
  const byBase = times(most(base), dearest);
  const coins = prices.length > 0 ? over(most(quote), least(prices)) : over(most(quote), touch);
  const isTurned = side === 'SELL' && prices.length > 0 && quote.length > 0;
  const byQuote = isTurned
    ? most([...quote, times(coins, most([touch, ...triggers]))])
    : most(quote);
  const both = bothCap && base.length > 0 && quote.length > 0;
  const value = (both ? least : most)([byBase, byQuote]);
  return { side, value, prices, coins: most(quote.length > 0 ? [...base, coins] : base) };
}

function advancedFills(side, book, type, terms) {
  const isMarket = bare(type).startsWith('market');
  const triggers = amounts(terms, 'stop_price', 'stop_trigger_price');
  const buckets = times(
    most(amounts(terms, 'bucket_size')),
    most(amounts(terms, 'number_buckets')),
  );
  const [base, quote] = [amounts(terms, 'base_size'), amounts(terms, 'quote_size')];
  // Buckets are in the unit of the total.
  if (above(buckets, ZERO)) (quote.length > 0 ? quote : base).push(buckets);
  const limits = amounts(terms, 'limit_price', 'min_price', 'max_price');
  const whole = fill(side, book, { base, quote, limits, triggers, isMarket });
  // Coinbase gives a bracket's stop a limit price that is 5% beyond its trigger.
  const stopLimits = triggers.map((price) => times(price, [side === 'BUY' ? 105n : 95n, 100n]));
  const stop = bare(type).startsWith('trigger')
    ? [{ ...fill(side, book, { base, quote, limits: stopLimits, triggers }), prices: [] }]
    : [];
  const scaled = all(terms, 'orders').map((list) => {
    const parts = [list].flat().flatMap((part) => advancedFills(side, book, 'limit', part));
    const sum = (name) => parts.map((part) => part[name]).reduce(plus, ZERO);
    const prices = parts.flatMap((part) => part.prices);
    return { side, value: sum('value'), coins: sum('coins'), prices };
  });
  return [whole, ...stop, ...scaled];
}

const typesIn = (object, name) => all(object, name).flatMap((each) => each?.pairs ?? []);

function withExits(body, side, book, fills) {
  const size = most(fills.map(({ coins }) => coins));
  // An exit starts once its parent has filled, so the market has by then come to the parent's limit.
  const prices = fills.flatMap((each) => each.prices);
  const then = { bid: least([book.bid, ...prices]), ask: most([book.ask, ...prices]) };
  const exits = typesIn(body, 'attached_order_configuration').flatMap(([type, terms]) => {
    const pairs = [...(terms?.pairs ?? []), ['base_size', '1']];
    const opposite = side === 'BUY' ? 'SELL' : 'BUY';
    return advancedFills(opposite, book, type, { pairs }).map((exit) => ({
      ...exit,
      value: times(over(exit.value, exit.coins), most([size, ...amounts(terms, 'base_size')])),
      isExit: true,
      book: then,
    }));
  });
  return [...fills, ...exits];
}

const isMarketOrder = (body) => all(body, 'type').some((type) => upper(type) === 'MARKET');

const primeFill = (body, side, book) =>
  fill(side, book, {
    base: amounts(body, 'base_quantity'),
    quote: amounts(body, 'quote_value'),
    limits: amounts(body, 'limit_price'),
    triggers: amounts(body, 'stop_price'),
    isMarket: isMarketOrder(body),
  });

const PLACE = {
  advanced: (body, side, book) =>
    withExits(
      body,
      side,
      book,
      typesIn(body, 'order_configuration').flatMap((type) => advancedFills(side, book, ...type)),
    ),
  exchange: (body, side, book) => [
    fill(side, book, {
      base: amounts(body, 'size'),
      quote: amounts(body, 'funds'),
      limits: amounts(body, 'price', 'stop_limit_price'),
      triggers: amounts(body, 'stop_price'),
      isMarket: isMarketOrder(body),
      bothCap: all(body, 'type').every((type) => type === 'market') && isMarketOrder(body),
    }),
  ],
  prime: (body, side, book) => [primeFill(body, side, book)],
};

/** What an edit leaves out stays as it was placed. */
const orElse = (given, kept) => (given.length > 0 ? given : [fraction(kept)]);

const EDIT = {
  advanced(body, side, book, placed) {
    const size = orElse(amounts(body, 'size'), placed.size);
    const edited = fill(side, book, {
      base: size,
      // The unit of the new size of an order placed by quote size is not published.
      quote: placed.inQuote ? size : [],
      limits: orElse(amounts(body, 'price'), placed.price),
      triggers: amounts(body, 'stop_price'),
    });
    return withExits(body, side, book, [edited]);
  },
  prime(body, side, book, placed) {
    const pairs = [...body.pairs];
    if (all(body, 'limit_price').length === 0) pairs.push(['limit_price', placed.price]);
    if (all(body, 'base_quantity', 'quote_value').length === 0) {
      pairs.push([placed.inQuote ? 'quote_value' : 'base_quantity', placed.size]);
    }
    return [primeFill({ pairs }, side, book)];
  },
};

/**
 * Every order that a request could place or enlarge. `books` has a bid and an ask for each spot
 * product, and `placed` has the open orders by id.
 */
export function possibleOrders(api, { url, body: bytes }, { books, placed }) {
  const [path, query] = url.split('?');
  const body = parse(bytes.toString());
  body.pairs.push(...new URLSearchParams(query));
  const isEdit = /\/edit\/?$/.test(path);
  const targets = isEdit
    ? (api === 'prime' ? [path.split('/')[5]] : all(body, 'order_id')).flatMap(
        (id) => placed[id] ?? [],
      )
    : all(body, 'product_id').flatMap((product) =>
        sidesOf(body).map((side) => ({ product: upper(product), side })),
      );
  const terms = [body, ...typesIn(body, 'order_configuration').map(([, each]) => each)];
  const hasNoBound =
    /close_position|convert|accept_quote/.test(path) ||
    amounts(body, 'leverage').some((leverage) => above(leverage, [1n, 1n])) ||
    terms.some((each) => isSet(each, 'is_max', 'is_raise_exact'));
  if (hasNoBound) return [{ unbounded: true }];

  return targets.flatMap((target) => {
    const { product, side } = target;
    if (!Object.hasOwn(books, product)) return [{ unbounded: true }];
    const book = { bid: fraction(books[product].bid), ask: fraction(books[product].ask) };
    const fills = (isEdit ? EDIT : PLACE)[api](body, side, book, target);
    const settled = api === 'prime' && !isEdit ? all(body, 'settl_currency').map(upper) : [];
    const currencies = settled.length > 0 ? settled : [product.split('-')[1]];
    return currencies.flatMap((currency) =>
      fills.map((each) => ({ book, ...each, product, currency })),
    );
  });
}

/** The most that one request can trade in a currency: the order, and then its exit. */
export function worth(orders, currency) {
  const values = (isExit) =>
    orders
      .filter((order) => order.currency === currency && Boolean(order.isExit) === isExit)
      .map(({ value }) => value);
  return plus(most(values(false)), most(values(true)));
}

/**
 * The limits that a request breaks. `earlier` has `{ orders, rejected }` for each request that
 * arrived under the same limits. Values are multiplied by `margin`.
 */
export function breaches(limits, orders, earlier, margin = [1n, 1n]) {
  if (Object.keys(limits).length === 0) return [];
  if (orders.some(({ unbounded }) => unbounded)) return ['cannot be valued'];
  const isOver = (caps, currency, value) =>
    !caps[currency] || above(times(value, margin), fraction(caps[currency]));
  const total = (currency, side) =>
    [...earlier.filter(({ rejected }) => !rejected), { orders }]
      .map((each) => each.orders.filter((order) => !side || order.side === side))
      .map((counted) => worth(counted, currency))
      .reduce(plus, ZERO);
  const sideBudget =
    (budgetSide) =>
    (caps, { side, currency }) =>
      side === budgetSide && isOver(caps, currency, total(currency, side));
  const breaks = {
    products: (allowed, { product }) => !allowed.includes(product),
    sides: (allowed, { side }) => !allowed.includes(side),
    max_order_value: (caps, { currency, value }) => isOver(caps, currency, value),
    max_daily_value: (caps, { currency }) => isOver(caps, currency, total(currency)),
    max_daily_buy_value: sideBudget('BUY'),
    max_daily_sell_value: sideBudget('SELL'),
    max_price_deviation: (percent, { side, prices, book }) =>
      prices.some((price) =>
        side === 'BUY'
          ? above(price, times(book.ask, [100n + BigInt(percent), 100n]))
          : above(times(book.bid, [100n - BigInt(percent), 100n]), price),
      ),
    max_orders_per_minute: (count) => earlier.length >= count,
  };
  return Object.keys(limits).filter((name) =>
    orders.some((order) => breaks[name](limits[name], order)),
  );
}
