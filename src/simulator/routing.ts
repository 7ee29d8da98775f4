export const V3 = '/api/v3/brokerage';

export interface RouteRequest {
  /** The part of the path that matched `{id}`. */
  id: string;
  /** The names are in snake_case, however they were sent. */
  query: URLSearchParams;
  body: Buffer;
}

/** The keys are a method and a path, as in `GET /accounts/{id}`. The first match wins. */
export type Routes = Record<string, (request: RouteRequest) => unknown>;

const ERROR_NAMES = {
  400: 'INVALID_ARGUMENT',
  403: 'PERMISSION_DENIED',
  404: 'NOT_FOUND',
  429: 'RESOURCE_EXHAUSTED',
  500: 'INTERNAL',
  503: 'UNAVAILABLE',
};

/** An error reply in Coinbase's format. */
export class HttpError extends Error {
  constructor(
    readonly status: keyof typeof ERROR_NAMES,
    message: string,
  ) {
    super(message);
  }

  toJSON(): object {
    return { error: ERROR_NAMES[this.status], error_details: this.message, message: this.message };
  }
}

export function found<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new HttpError(404, `The simulator has no such ${what}.`);
  return value;
}

export function withPrefix(prefix: string, routes: Routes): Routes {
  return Object.fromEntries(
    Object.entries(routes).map(([name, handle]) => [name.replace(' ', ` ${prefix}`), handle]),
  );
}

/** Finds the entry of a table whose key matches, and the text that stood in place of `{id}`. */
export function findRoute<T>(
  table: Record<string, T>,
  wanted: string,
): { route: T; id: string } | undefined {
  for (const [name, route] of Object.entries(table)) {
    const match = new RegExp(`^${name.replace('{id}', '([\\w-]{1,64})')}/?$`).exec(wanted);
    if (match) return { route, id: match[1] ?? '' };
  }
  return undefined;
}

/** Coinbase accepts `productIds` as well as `product_ids`. */
export function parseQuery(text: string): URLSearchParams {
  const query = new URLSearchParams();
  for (const [name, value] of new URLSearchParams(text)) {
    const snakeCase = name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    if (value !== '') query.append(snakeCase, value);
  }
  return query;
}

/** Zero counts as absent, as it does in protobuf. */
export function wholeNumber(query: URLSearchParams, name: string, otherwise: number): number {
  const text = query.get(name) ?? '';
  if (!/^\d{0,12}$/.test(text)) throw new HttpError(400, `${name} must be a whole number.`);
  return Number(text) || otherwise;
}

/** Clients differ on whether a filter's name is singular, and on how they send a list. */
export function filterValues(query: URLSearchParams, name: string): string[] {
  const values = [...query.getAll(name), ...query.getAll(`${name}s`)];
  // An enum's zero value, such as UNKNOWN_PRODUCT_TYPE, counts as absent.
  return values.flatMap((list) => list.split(',')).filter((value) => !value.startsWith('UNKNOWN_'));
}

/** True if the filter is absent, or if it lists one of the values. */
export function matches(query: URLSearchParams, name: string, ...values: string[]): boolean {
  const wanted = filterValues(query, name);
  return wanted.length === 0 || values.some((value) => wanted.includes(value));
}
