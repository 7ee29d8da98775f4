// Takes measurements in turns, because the speed of a shared machine drifts within seconds.
export const quantile = (values, q) =>
  values.toSorted((a, b) => a - b)[Math.floor(q * (values.length - 1))];
export const median = (values) => quantile(values, 0.5);

/** Measures each subject once per round, starting each round with the next one. */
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

/** Both lists have one value for each round, and so has the result. */
export const ratios = (values, others) => values.map((value, round) => value / others[round]);
export const differences = (values, others) => values.map((value, round) => value - others[round]);

export async function timeOf(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}
