// What can only be judged once nothing more can arrive.
import { TOLD } from './callers.js';
import { OUTAGES } from './events.js';
import { HANG_UPS, UPSTREAM_FAULTS } from './plan.js';

/** The rest is what crashes and lost replies leave counted, as they must. */
const USED_UP_PERCENT = 80n;

export function judgeAnswers({ plan, ledger, callers, findings }) {
  for (let id = 0; id < plan.count; id++) {
    const [told, arrived] = [callers.told[id], ledger.arrived[id]];
    if (told === TOLD.notSent && arrived) findings.fail('notSent', `order ${id} arrived`);
    if (told === TOLD.reply && !arrived) findings.fail('own', `order ${id} never arrived`);
  }
}

/** A run in which nothing went wrong, or nothing was sent, would prove nothing. */
export function judgeCoverage({ plan, ledger, events, findings }) {
  const outages = events.filter((name) => OUTAGES.includes(name));
  const hangUps = Object.keys(HANG_UPS).filter((when) => when !== 'never');
  const expected = [
    ...events,
    ...Object.keys(UPSTREAM_FAULTS).filter((fault) => fault !== 'none'),
    ...hangUps.map((when) => `hung up ${when}`),
    ...Object.keys(plan.limits.shared).map((limit) => `over ${limit}`),
    ...outages.flatMap((name) => [`cancel during ${name}`, `order refused during ${name}`]),
    ...['halted', 'limit_unavailable', 'outcome_unknown', 'price moved', 'price withheld'],
    ...['reply by base URL', 'reply by tunnel', 'verified es256', 'verified ed25519'],
    'state file scanned',
  ];
  for (const what of expected) {
    if (findings.timesSeen(what) === 0) findings.fail('covered', `never seen: ${what}`);
  }
  for (const { owner, currency, cap, used, isAmple, refusedBy } of ledger.budgets) {
    if (!isAmple && (used * 100n < cap * USED_UP_PERCENT || refusedBy.size < 2)) {
      findings.fail('exhausted', `the ${currency} of ${owner}`);
    }
  }
  if (ledger.size * 2 <= plan.count) findings.fail('mostSent', `${ledger.size} of ${plan.count}`);
}
