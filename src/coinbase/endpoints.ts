export const ACCESS_LEVELS = ['read', 'trade', 'full'] as const;
export type Access = (typeof ACCESS_LEVELS)[number];

export function allows(granted: Access, needed: Access): boolean {
  return ACCESS_LEVELS.indexOf(granted) >= ACCESS_LEVELS.indexOf(needed);
}

/** Each class of request has the access level that it needs, and a priority in the queue (0 is first). */
export const ENDPOINT_CLASSES = {
  cancel: { needs: 'trade', priority: 0 },
  trade: { needs: 'trade', priority: 1 },
  other: { needs: 'full', priority: 1 },
  read: { needs: 'read', priority: 2 },
} as const satisfies Record<string, { needs: Access; priority: number }>;
export type EndpointClass = keyof typeof ENDPOINT_CLASSES;

export type EndpointTable = readonly (readonly [EndpointClass, RegExp])[];

/** An id holds nothing that a server could take for a separator. Exchange's may start `client:`. */
const ID = String.raw`(?:client(?::|%3[Aa]))?[\w-]+`;

/** Compiles lines such as `POST /orders/{id}/cancel`, whose paths are relative to `prefix`. */
export function endpointTable(
  prefix: string,
  writes: Record<Exclude<EndpointClass, 'other'>, string[]>,
): EndpointTable {
  return Object.entries(writes).flatMap(([name, lines]) =>
    lines.map((line) => {
      const pattern = line.replace(' ', ` ${prefix}`).replaceAll('{id}', ID);
      return [name as EndpointClass, new RegExp(`^${pattern}/?$`)] as const;
    }),
  );
}

export const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'];

export function isReadMethod(method: string): boolean {
  return method === 'GET' || method === 'HEAD';
}

/**
 * Only the exact spelling of a listed write is known, with or without one final slash. Any other
 * is `other` and needs `full`, so it does not matter what Coinbase's router would make of it.
 */
export function classify(table: EndpointTable, method: string, path: string): EndpointClass {
  if (isReadMethod(method)) return 'read';
  const line = `${method} ${path}`;
  return table.find(([, pattern]) => pattern.test(line))?.[0] ?? 'other';
}
