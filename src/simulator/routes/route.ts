export interface Call {
  /** What stood in place of `{id}` in the path. */
  id: string;
  query: URLSearchParams;
  body: Buffer;
}

/** Keyed by method and path, as in `GET /accounts/{id}`. The first match wins. */
export type Routes = Record<string, (call: Call) => object>;

export class HttpError extends Error {
  constructor(
    readonly status: 400 | 404,
    message: string,
  ) {
    super(message);
  }

  toJSON(): object {
    const error = this.status === 404 ? 'NOT_FOUND' : 'INVALID_ARGUMENT';
    return { error, error_details: this.message, message: this.message };
  }
}

export function found<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new HttpError(404, `The demo stand-in has no such ${what}.`);
  return value;
}

export function under(prefix: string, routes: Routes): Routes {
  return Object.fromEntries(
    Object.entries(routes).map(([name, handle]) => [name.replace(' ', ` ${prefix}`), handle]),
  );
}

export function findRoute(
  routes: Routes,
  asked: string,
): { handle: Routes[string]; id: string } | undefined {
  for (const [name, handle] of Object.entries(routes)) {
    const match = new RegExp(`^${name.replace('{id}', '([^/]+)')}$`).exec(asked);
    if (match) return { handle, id: match[1] ?? '' };
  }
  return undefined;
}

/** Zero counts as absent, as it does in protobuf. */
export function wholeNumber(query: URLSearchParams, name: string, otherwise: number): number {
  const text = query.get(name) ?? '';
  if (!/^\d{0,12}$/.test(text)) throw new HttpError(400, `${name} must be a whole number.`);
  return Number(text) || otherwise;
}

/** Clients differ on whether a filter's name is singular, and on how they send a list. */
export function passes(query: URLSearchParams, name: string, value: string): boolean {
  const wanted = [...query.getAll(name), ...query.getAll(`${name}s`)].filter(Boolean);
  return wanted.length === 0 || wanted.some((list) => list.split(',').includes(value));
}
