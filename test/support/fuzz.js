import fc from 'fast-check';

/** FUZZ_RUNS multiplies the length of every run, and FUZZ_SEED gives other inputs. */
const SCALE = Number(process.env.FUZZ_RUNS ?? 1);
export const TIMEOUT = { timeout: 180_000 * SCALE };
export const runs = (count) => ({
  numRuns: Math.ceil(count * SCALE),
  seed: Number(process.env.FUZZ_SEED ?? 1),
});

const AWKWARD = [
  ...'"\'`\\/#=:;,.?&%@*+-_{}[] \t\r\n\0\x7f\x80\xff\u00a0\u2028\ufeff\ud800é😀',
  ...['\r\n', '\\n', '\\u0000', '\\ud800', '%00', '%2f', '%2e%2e', '%zz', '%ff', '..', '//'],
  ...['null', '1e999', '-0', '9'.repeat(40), '__proto__', 'constructor', '-----', 'export '],
];
const piece = fc.oneof(fc.constantFrom(...AWKWARD), fc.string({ maxLength: 4 }));
const EDITS = {
  insert: (text, at, _, extra) => text.slice(0, at) + extra + text.slice(at),
  replace: (text, at, length, extra) => text.slice(0, at) + extra + text.slice(at + length),
  remove: (text, at, length) => text.slice(0, at) + text.slice(at + length),
  repeat: (text, at, length) => text.slice(0, at + length * 4) + text.slice(at),
  cut: (text, at) => text.slice(0, at),
};
const place = fc.noBias(fc.nat(9999));
const edit = fc.tuple(fc.constantFrom(...Object.values(EDITS)), place, fc.nat(8), piece);

export const noise = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 60 }),
  fc.string({ unit: piece, maxLength: 30 }),
);

/** Good samples with up to three slips each, and now and then mere noise. */
export function mutated(samples) {
  const slipped = fc
    .tuple(fc.constantFrom(...samples), fc.array(edit, { maxLength: 3 }))
    .map(([sample, edits]) =>
      edits.reduce(
        (text, [apply, at, ...rest]) => apply(text, at % (text.length + 1), ...rest),
        sample,
      ),
    );
  return fc.oneof({ arbitrary: slipped, weight: 6 }, { arbitrary: noise, weight: 1 });
}

/** Nested deeper than a recursive walk can follow. */
const DEEP = ['['.repeat(8000) + ']'.repeat(8000), `${'{"a":'.repeat(8000)}1${'}'.repeat(8000)}`];
const oddValue = fc.oneof(
  fc.json({ maxDepth: 2 }),
  piece.map((text) => JSON.stringify(text)),
  fc.constantFrom('1e999', '[null]', '{"toString":0}', '[{"toString":0}]', '{"__proto__":{}}'),
  fc.constantFrom(...DEEP),
);

/** As `mutated`, and also valid JSON with one value swapped, which gets past the syntax. */
export function mutatedJson(samples) {
  const texts = samples.map((sample) => JSON.stringify(sample));
  const swapped = fc
    .tuple(fc.constantFrom(...samples), place, oddValue)
    .map(([sample, at, odd]) => {
      let count = 0;
      JSON.stringify(sample, (_, value) => (count++, value));
      let left = at % count;
      const marked = JSON.stringify(sample, (_, value) => (left-- === 0 ? '<here>' : value));
      return marked.replace('"<here>"', () => odd);
    });
  return fc.oneof(mutated(texts), swapped);
}

export const leaks = (text, secrets) => secrets.filter((secret) => text.includes(secret));
