import { VARIANTS } from '../../gates/simulate/tracer.ts';
import { chunks, range, unique } from '../../support/collections.ts';
import { type Design, observedWires } from '../design/design.ts';
import { isConstantWire, sourceOf, type Wiring } from '../design/wiring.ts';
import { type Candidate, CandidateEstimator } from '../selftest/estimator.ts';
import { worthOf } from './climb.ts';

/** Keeps a search to about `limit` bits, spread over some elements. */
export interface Shortlist {
  readonly elements: readonly number[];
  readonly limit: number;
}

/**
 * Chooses up to `count` datapath bits to observe, each the one that adds most to the estimated coverage.
 * A bit's gain can only fall as others are chosen, so after the first round only the leaders are tried again.
 * `gain` is in points of the datapath's stuck-at faults.
 */
export function chooseProbes(
  design: Design,
  candidate: Candidate,
  count: number,
  shortlist?: Shortlist,
): { probes: Wiring; gain: number } {
  const observed = observedWires(design);
  const wires = [...observed, ...candidateWires(design, shortlist)];
  const estimator = new CandidateEstimator({ ...design, probes: wires });
  const seen = range(observed.length);
  const queue = range(wires.length)
    .slice(observed.length)
    .map((output) => ({ output, worth: Number.MAX_VALUE, stuckAt: 0, round: -1 }));
  let gain = 0;
  for (let round = 0; round < count && queue.length > 0; round++) {
    while (queue[0].round < round) {
      const stale = queue.filter((entry) => entry.round < round).slice(0, VARIANTS - 1);
      const [before, ...after] = estimator.estimateObserving(candidate, [
        seen,
        ...stale.map(({ output }) => [...seen, output]),
      ]);
      stale.forEach((entry, index) => {
        Object.assign(entry, {
          worth: worthOf(after[index]) - worthOf(before),
          stuckAt: after[index].stuckAt - before.stuckAt,
          round,
        });
      });
      queue.sort((a, b) => b.worth - a.worth);
    }
    const [best] = queue.splice(0, 1);
    if (best.worth <= 0) break;
    seen.push(best.output);
    gain += best.stuckAt;
  }
  return { probes: seen.slice(observed.length).map((output) => wires[output]), gain };
}

function candidateWires(design: Design, shortlist: Shortlist | undefined): Wiring {
  const observed = new Set(observedWires(design));
  const isInternal = (bit: number): boolean =>
    !isConstantWire(bit) && !observed.has(bit) && design.elements[sourceOf(bit)].inputs.length > 0;
  const all = unique(design.elements.flatMap(({ inputs }) => inputs.flat().filter(isInternal))).sort(
    (a, b) => a - b,
  );
  if (!shortlist) return all;
  const listed = all.filter((bit) => shortlist.elements.includes(sourceOf(bit)));
  return chunks(listed, Math.ceil(listed.length / shortlist.limit) || 1).map(([bit]) => bit);
}
