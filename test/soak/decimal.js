export const ONE = 10n ** 8n;

/** The result is in hundred-millionths, so a product of two is in units of ONE * ONE. */
export function decimal(text) {
  const [, whole, fraction = ''] = /^(\d+)(?:\.(\d{1,8}))?$/.exec(text);
  return BigInt(whole + fraction.padEnd(8, '0'));
}
