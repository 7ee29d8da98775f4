// A run in which nothing went wrong, or nothing was sent, would prove nothing.
import { HANG_UPS } from './plan.js';
import { OUTAGES } from './process-faults.js';

/** The rest of a budget can stay reserved after crashes and lost replies, as it must. */
const USED_UP_PERCENT = 80n;

const RETRIES = [
  ...['retry after hanging up', 'retry after killed', 'retry after outcome_unknown'],
  ...['retry after rejected', 'placed after a rejection', 'sent twice at once'],
];
const WITH_JOURNAL = [
  ...['replayed', 'replayed for other JSON', 'replayed by another proxy', 'duplicate_order_id'],
  ...['accepted', 'rejected', 'unknown', 'refused'].map((outcome) => `journal ${outcome}`),
];

function expectedEvents(processFaults, { api, plan, hasJournal }) {
  const outages = processFaults.filter((name) => OUTAGES.includes(name));
  const hangUps = Object.keys(HANG_UPS).filter((when) => when !== 'never');
  const limitSets = [plan.limits.shared, ...Object.values(plan.limits.callers)];
  return [
    ...processFaults,
    ...plan.upstreamFaults.map(({ name }) => name).filter((name) => name !== 'none'),
    ...hangUps.map((when) => `hung up ${when}`),
    ...limitSets.flatMap((limits = {}) => Object.keys(limits).map((limit) => `over ${limit}`)),
    ...outages.flatMap((name) => [`cancel during ${name}`, `order refused during ${name}`]),
    ...api.keyKinds.map((kind) => `verified ${kind}`),
    ...['halted', 'limit_unavailable', 'outcome_unknown', 'price moved', 'price withheld'],
    ...['reply by base URL', 'reply by tunnel', 'state file scanned'],
    ...RETRIES,
    ...(hasJournal ? [...WITH_JOURNAL, api.deduplicates ? 'resent' : 'retry held back'] : []),
  ];
}

export function checkCoverage(processFaults, parts) {
  const { plan, ledger, checks } = parts;
  for (const event of expectedEvents(processFaults, parts)) {
    if (checks.countOf(event) === 0) checks.fail('covered', `never occurred: ${event}`);
  }
  for (const { name, cap, used, isScarce, refusedBy } of ledger.budgets) {
    const isUsedUp = used * 100n >= cap * USED_UP_PERCENT && refusedBy.size >= 2;
    if (isScarce && !isUsedUp) checks.fail('exhausted', name);
  }
  if (ledger.size * 2 <= plan.count) checks.fail('mostSent', `${ledger.size} of ${plan.count}`);
}
