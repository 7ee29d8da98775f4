export const quantile = (values, q) =>
  values.toSorted((a, b) => a - b)[Math.floor(q * (values.length - 1))];
export const median = (values) => quantile(values, 0.5);
export const stopAll = (programs) => Object.values(programs).forEach((program) => program.stop?.());

/** Measures each subject once a round, starting each round with the next one. */
export async function interleave(subjects, measure, rounds) {
  const names = Object.keys(subjects);
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const index of names.keys()) {
      const name = names[(index + round) % names.length];
      results[name].push(await measure(subjects[name], round));
    }
  }
  return results;
}

/** Prints each subject's median and range, and the ratio of the medians of each pair in `ratios`. */
export function report(title, results, { digits = 0, ratios = [] } = {}) {
  console.log(`\n${title}`);
  for (const [name, values] of Object.entries(results)) {
    const [low, middle, high] = [0, 0.5, 1].map((q) => quantile(values, q).toFixed(digits));
    console.log(`  ${name.padEnd(36)}${middle.padStart(8)}  (${low} to ${high})`);
  }
  for (const [top, bottom] of ratios.filter((pair) => pair.every((name) => results[name]))) {
    const ratio = (median(results[top]) / median(results[bottom])).toFixed(2);
    console.log(`  ${`${top} / ${bottom}`.padEnd(36)}${ratio.padStart(8)}`);
  }
}
