const LOOPBACK = /^(?:localhost|::1|\[::1\]|127(?:\.(?:25[0-5]|2[0-4]\d|1?\d?\d)){3})$/;

/** Whether a lower-case host name can only mean this machine, whatever DNS says. */
export function isLoopback(hostname: string): boolean {
  return LOOPBACK.test(hostname);
}
