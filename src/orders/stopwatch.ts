/**
 * Returns a function that gives the milliseconds since now. The monotonic clock stops while the
 * host sleeps, and the wall clock can be set back, so the larger of the two readings counts.
 */
export function startStopwatch(): () => number {
  const wall = Date.now();
  const monotonic = performance.now();
  return () => Math.max(Date.now() - wall, performance.now() - monotonic);
}
