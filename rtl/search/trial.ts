import { FALSE } from '../../gates/netlist/nodes.ts';
import { sightAll } from '../../gates/simulate/free-runs.ts';
import type { Estimate } from '../../gates/simulate/tracer.ts';
import { maximum, range } from '../../support/collections.ts';
import type { Spreading } from '../../support/tasks/tasks.ts';
import { probeKey } from '../selftest/core.ts';
import type { Probe } from '../selftest/plan.ts';
import type { SearchFaults } from './faults.ts';
import type { Choice, SearchModel } from './model.ts';

/** Below this many nodes, a trial is over before a farm has got its circuit. */
const LEAST_FARMED_NODES = 10_000;

/** A choice, fault-simulated on the search's model. It leaves out the faults of the test logic, and aliasing. */
export interface Trial extends Choice {
  /** By fault of the search: 1 if it is missed. */
  readonly missed: Uint8Array;
  readonly coverage: Estimate;
  /** The cycle of the last new detection, if every fault was simulated with the test as it is. */
  readonly lastDetection?: number;
}

/** A trial, with the missed faults that each of some further observation points would show. */
export interface WatchedTrial extends Trial {
  readonly watched: readonly Probe[];
  readonly seenAt: readonly (readonly number[])[];
}

/** Simulates the faults that `isWanted` picks, and takes the others as detected. */
export async function tryChoice(
  { model, faults }: { readonly model: SearchModel; readonly faults: SearchFaults },
  { plan, settings }: Choice,
  spreading: Spreading,
  candidates: readonly Probe[] = [],
  isWanted: (fault: number) => boolean = () => true,
): Promise<WatchedTrial> {
  const observed = new Set(plan.probes.map(probeKey));
  const literals = model.literalsOf(candidates);
  const watched = candidates.filter((own, index) => literals[index] >> 1 !== FALSE && !observed.has(probeKey(own)));
  const xag = faults.xagOf(model.versionOf([{ plan, settings }], watched));
  const wanted = range(faults.count).filter(isWanted);
  const lists = [true, false].map((isStuckAt) => wanted.filter((fault) => fault < faults.stuckAt.length === isStuckAt));
  const run = { cycles: plan.cycles, state: new Uint8Array(xag.flipFlops), inputs: [new Uint8Array()], unknown: 0 };
  const jobs = (['stuck-at', 'transition'] as const).map((own, index) => {
    return { run: { ...run, model: own }, faults: Int32Array.from(lists[index], (fault) => 2 * fault) };
  });
  const redis = xag.nodes < LEAST_FARMED_NODES ? undefined : spreading.redis;
  const observation = { from: model.subject.flush.cycles, watched: watched.length };
  const found = await sightAll(xag, jobs, observation, { ...spreading, redis });
  const missed = new Uint8Array(faults.count);
  const seenAt = watched.map((): number[] => []);
  found.forEach(({ first, watched: pairs }, index) => {
    first.forEach((cycle, place) => (missed[lists[index][place]] = +(cycle < 0)));
    for (let pair = 0; pair < pairs.length; pair += 2) seenAt[pairs[pair]].push(lists[index][pairs[pair + 1]]);
  });
  const isWhole = wanted.length === faults.count && faults.shares.stuckAt === 1;
  const lastDetection = isWhole ? maximum(found.map(({ first }) => maximum(first))) : undefined;
  return { plan, settings, missed, coverage: faults.coverage(missed), lastDetection, watched, seenAt };
}
