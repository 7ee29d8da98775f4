/** An error's code, which is safe to show. Its message may quote a secret. */
export function codeOf(error: unknown, otherwise = 'unknown error'): string {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' ? code : otherwise;
}
