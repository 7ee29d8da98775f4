/** SQLite is an optional package, since it is not built for every system. */
export const { default: Database } = await import('libsql').catch(() => {
  throw new Error(
    `Paper trading needs SQLite, which could not be loaded on ${process.platform}-${process.arch}. Reinstall the proxy with its optional dependencies.`,
  );
});
