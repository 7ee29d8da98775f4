// Removes each guard in mutants/ in turn, and checks that its test then fails.
// Usage: npm run mutate [-- NAME...], where a name is that of a mutant or of a group.
import { MUTANTS, titlePattern } from './mutants.js';
import { checkNetworkIsIsolated, TemporaryTree } from './temporary-tree.js';

function select(names) {
  const isNamed = (mutant, name) => mutant.name === name || mutant.group === name;
  const unknown = names.find((name) => !MUTANTS.some((mutant) => isNamed(mutant, name)));
  if (unknown) throw new Error(`No mutant or group in test/mutation/mutants is named ${unknown}.`);
  if (names.length === 0) return MUTANTS;
  return MUTANTS.filter((mutant) => names.some((name) => isNamed(mutant, name)));
}

/** A test that fails anyway would seem to kill its mutant. */
async function checkTestsPassUnpatched(tree, mutants) {
  const results = await tree.runTests(mutants);
  const failed = results.find(({ failure }) => failure);
  if (failed) {
    throw new Error(`This test fails without a patch: ${failed.title}\n${failed.failure}`);
  }
  for (const mutant of mutants) {
    const pattern = new RegExp(titlePattern(mutant));
    if (results.some(({ file, title }) => file === mutant.test && pattern.test(title))) continue;
    throw new Error(
      `No test ran for ${mutant.name}. Check its title, and that redis-server is installed.`,
    );
  }
}

/** Only a failed test kills a mutant. Anything else that goes wrong is an error. */
async function tryMutant(tree, mutant) {
  try {
    const results = await tree.withPatch(mutant, () => tree.runTests([mutant]));
    if (results.length === 0) throw new Error('No test ran.');
    const failed = results.find(({ failure }) => failure);
    if (failed) return { outcome: 'killed', detail: failed.failure.split('\n')[0].slice(0, 100) };
    return {
      outcome: 'survived',
      detail: `${mutant.test} passes with the patch to ${mutant.file}`,
    };
  } catch (error) {
    return { outcome: 'error', detail: error.message };
  }
}

async function main(names) {
  const mutants = select(names);
  await checkNetworkIsIsolated();
  const tree = new TemporaryTree();
  console.log('Checking that the tests pass without a patch.');
  await checkTestsPassUnpatched(tree, mutants);

  const problems = [];
  for (const mutant of mutants) {
    const { outcome, detail } = await tryMutant(tree, mutant);
    const line = `${outcome.padEnd(8)} ${mutant.name}: ${detail}`;
    console.log(line);
    if (outcome !== 'killed') problems.push(line);
  }
  const killed = mutants.length - problems.length;
  const seconds = Math.round(process.uptime());
  console.log(`\n${killed} of ${mutants.length} mutants were killed, in ${seconds} s.`);
  for (const line of problems) console.log(line);
  return problems.length === 0 ? 0 : 1;
}

// The default action of these signals would leave the temporary tree behind.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(2));

try {
  process.exitCode = await main(process.argv.slice(2));
} catch (error) {
  console.error(error.message);
  process.exitCode = 2;
}
