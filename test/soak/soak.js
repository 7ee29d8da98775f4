// One store's run, from the first process to the verdict.
import { Callers } from './callers.js';
import { eventsFor } from './events.js';
import { Findings } from './findings.js';
import { Fleet } from './fleet.js';
import { Keyring } from './keyring.js';
import { Ledger } from './ledger.js';
import { Market } from './market.js';
import { describeMeasures, judgeFlatness, measure } from './measure.js';
import { Plan } from './plan.js';
import { Secrets } from './secrets.js';
import { Traffic } from './traffic.js';
import { startUpstream } from './upstream.js';
import { judgeAnswers, judgeCoverage } from './verdict.js';

const MOST_PER_EVENT = 6000;
const MOST_PER_MEASURE = 3000;

export async function soak({ store, count, seed, isLong }, report) {
  const started = performance.now();
  const findings = new Findings();
  const plan = new Plan(seed, count);
  const secrets = new Secrets(findings);
  const keyring = new Keyring(secrets, findings);
  const market = new Market(plan, findings);
  const ledger = new Ledger(plan, market, findings);
  const upstream = await startUpstream({ plan, market, ledger, keyring, findings });
  const fleet = new Fleet({ store, plan, keyring, secrets, findings, upstreamPort: upstream.port });
  const callers = new Callers({ plan, fleet, ledger, secrets, findings });
  const traffic = new Traffic((id) => callers.act(plan.order(id)));
  const events = eventsFor(store, { fleet, traffic, market, ledger, keyring, callers });
  const names = Object.keys(events);
  const deck = plan.shuffled(names);

  const calm = Math.min(MOST_PER_MEASURE, Math.floor(count / 50));
  const tenth = Math.floor(count / 10);
  const perEvent = Math.min(MOST_PER_EVENT, Math.floor((count - tenth - calm) / names.length));

  async function faultsThenCalm(end) {
    while (traffic.next + perEvent <= end - calm) {
      const [name, slotEnd] = [deck.next().value, traffic.next + perEvent];
      await events[name](Math.floor(perEvent / 3));
      findings.saw(name);
      await traffic.pass(slotEnd - traffic.next);
    }
    await traffic.pass(end - calm - traffic.next);
    await traffic.drain();
    await fleet.scanState();
    return measure(traffic.reserve(calm), { plan, fleet, callers, ledger });
  }

  await fleet.start();
  const measures = [await faultsThenCalm(tenth), await faultsThenCalm(count)];
  await fleet.scanState();
  await fleet.stop();
  await keyring.settled();
  upstream.close();

  ledger.close();
  judgeAnswers({ plan, ledger, callers, findings });
  judgeCoverage({ plan, ledger, events: names, findings });
  if (isLong) judgeFlatness(measures, findings);

  const seconds = Math.round((performance.now() - started) / 1000);
  console.log(`  ${ledger.size} arrived in ${seconds} s`);
  console.log(`  seen: ${findings.describeSeen()}`);
  console.log(`  daily values used: ${ledger.describeBudgets()}`);
  for (const line of describeMeasures(measures)) console.log(`  ${line}`);
  for (const [claim, problem] of findings.results()) report(claim, problem);
}
