import { range, unique } from '../../support/collections.ts';
import { type Design, observedWires } from '../design/design.ts';
import { isConstantWire, sourceOf, type Wiring } from '../design/wiring.ts';
import { type Candidate, CandidateEstimator } from '../selftest/estimator.ts';
import { VARIANTS } from '../../gates/simulate/tracer.ts';
import { worthOf } from './climb.ts';

/**
 * Chooses up to `count` datapath bits to observe, each the one that adds most to the estimated coverage.
 * A bit's gain can only fall as others are chosen, so after the first round only the leaders are tried again.
 */
export function chooseProbes(design: Design, candidate: Candidate, count: number): Wiring {
  const observed = observedWires(design);
  const isInternal = (bit: number): boolean =>
    !isConstantWire(bit) && design.elements[sourceOf(bit)].inputs.length > 0;
  const wires = unique([
    ...observed,
    ...design.elements.flatMap(({ inputs }) => inputs.flat().filter(isInternal)),
  ]);
  const estimator = new CandidateEstimator({ ...design, probes: wires });
  const seen = range(observed.length);
  let queue = range(wires.length)
    .slice(observed.length)
    .map((output) => ({ output, gain: Infinity, round: -1 }));
  for (let round = 0; round < count && queue.length > 0; round++) {
    while (queue[0].round < round) {
      const stale = queue.filter((entry) => entry.round < round).slice(0, VARIANTS - 1);
      const sets = [seen, ...stale.map(({ output }) => [...seen, output])];
      const [before, ...after] = estimator.estimateObserving(candidate, sets).map(worthOf);
      stale.forEach((entry, index) => Object.assign(entry, { gain: after[index] - before, round }));
      queue = queue.sort((a, b) => (a.gain === b.gain ? 0 : b.gain - a.gain));
    }
    if (queue[0].gain <= 0) break;
    seen.push(queue.shift()!.output);
  }
  return seen.slice(observed.length).map((output) => wires[output]);
}
