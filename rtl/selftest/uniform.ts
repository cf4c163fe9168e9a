import { countPaths, type CoveringOptions, coveringSequence } from '../../controllers/covering.ts';
import { RESET, type StatusSequence } from '../../controllers/sequence.ts';
import { Walks } from '../../controllers/walks.ts';
import type { Patterns } from '../../gates/patterns/patterns.ts';
import { dataInputs, type Design } from '../design/design.ts';
import { selfTestOf, type SelfTestPlan } from './plan.ts';
import { appliedPatterns } from './stimulus.ts';

/** A sequence made fit for replay: it starts with a reset, and lets its last results reach the outputs. */
export function replayable({ controller }: Design, sequence: StatusSequence): StatusSequence {
  const pass = new Walks(controller).finished(sequence[0] === RESET ? sequence : [RESET, ...sequence]);
  return pass.length > 1 ? pass : [RESET, RESET];
}

export function coveringPass(design: Design, options: CoveringOptions): StatusSequence {
  return replayable(design, coveringSequence(design.controller, options).sequence);
}

/** A sequence should leave room for this many replays, as each replay has new data. */
const FEWEST_REPLAYS = 4;

/** The covering passes for k from 4 down that leave room for replays. That of k = 1 comes last in any case. */
export function* affordablePasses(
  design: Design,
  cycles: number,
  options: CoveringOptions = {},
): Generator<{ k: number; steps: StatusSequence }> {
  for (const k of [4, 3, 2]) {
    if (countPaths(design.controller, k) * BigInt((options.n ?? 1) * FEWEST_REPLAYS) > cycles) continue;
    const steps = coveringPass(design, { ...options, k });
    if (steps.length > 2 && steps.length * FEWEST_REPLAYS <= cycles) yield { k, steps };
  }
  yield { k: 1, steps: coveringPass(design, { ...options, k: 1 }) };
}

/** A plan whose data bits are all 1 half of the time. */
export function uniformPlan(
  design: Design,
  pass: StatusSequence,
  cycles: number,
  seed: number,
): SelfTestPlan {
  return { pass, cycles, seed, phases: [dataInputs(design).map(() => 'even')] };
}

/** The patterns for one run of a sequence, after a reset, with LFSR data. */
export function sequencePatterns(design: Design, sequence: StatusSequence, seed: number): Patterns {
  const selfTest = selfTestOf(design, uniformPlan(design, [RESET], sequence.length + 1, seed));
  const words = [RESET, ...sequence].map((step) => {
    const conditions = design.controller.conditions.map((_, index) => +(step[index] === '1'));
    return [+(step === RESET), ...conditions];
  });
  return appliedPatterns({ ...selfTest, rom: { ...selfTest.rom, words } });
}
