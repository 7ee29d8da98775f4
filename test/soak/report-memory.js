// The soak's proxies import this. On SIGUSR2 it collects the garbage and prints the memory in use.
process.on('SIGUSR2', () => {
  globalThis.gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  console.error(`memory in use: ${heapUsed + external} live, ${rss} resident`);
});
