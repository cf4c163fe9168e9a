import { RESET_CYCLE, type StatusSequence, transitionsTaken } from '../../controllers/sequence.ts';
import type { Netlist } from '../../gates/netlist/netlist.ts';
import { X } from '../../gates/patterns/patterns.ts';
import type { Patterns } from '../../gates/patterns/patterns.ts';
import { type Estimate, RUNS, Tracer, VARIANTS } from '../../gates/simulate/tracer.ts';
import { chunks, maximum, range, sum } from '../../support/collections.ts';
import { controlWidth, type Design, type Settings } from '../design/design.ts';
import { lowerDatapath } from '../lower/lower.ts';
import { channelMask, parity, stateFromSeed, statesFrom } from './lfsr.ts';
import { type PatternSource, patternSource, type SelfTestPlan } from './plan.ts';
import { weighted } from './stimulus.ts';

/** A test, and the fill of the design that it is applied to. */
export interface Candidate {
  readonly plan: SelfTestPlan;
  readonly settings: Settings;
}

/** The estimate for a circuit under test and the patterns that it gets. */
export function estimateCoverage(circuit: Netlist, patterns: Patterns): Estimate {
  const tracer = new Tracer(circuit, patterns.count);
  const { stimulus, valid } = tracer;
  patterns.values.forEach((value, index) => (stimulus[VARIANTS * index] = value === X ? 0 : value));
  for (let cycle = 1; cycle < patterns.count; cycle++) valid[VARIANTS * cycle] = 1;
  return tracer.trace()[0];
}

/** The cycles that a plan takes when its replays are laid side by side, eight at a time. */
function foldedLength({ pass, cycles }: SelfTestPlan): number {
  return Math.min(cycles, Math.ceil(cycles / pass.length / RUNS) * pass.length);
}

/** For each folded cycle, a byte for each channel and then for each gate: its value in the eight runs. */
interface Streams {
  readonly key: string;
  readonly bytes: Uint8Array;
}

/**
 * Estimates the datapath's coverage for many candidates at a time. The control signals are inputs here, so
 * one netlist serves every fill. Every replay starts with a reset, so replays can run side by side.
 */
export class CandidateEstimator {
  /** Gate evaluations so far. */
  work = 0;
  readonly netlist: Netlist;
  private readonly design: Design;
  private readonly source: PatternSource;
  private readonly loaded: (Candidate | undefined)[] = [];
  private readonly taken = new WeakMap<StatusSequence, number[]>();
  private readonly firstControlInput: number[];
  private tracer: Tracer | undefined;
  private streams: Streams | undefined;

  constructor(design: Design) {
    const widths = design.controls.map(controlWidth);
    this.design = design;
    this.netlist = lowerDatapath(design);
    this.source = patternSource(design);
    this.firstControlInput = range(widths.length + 1).map(
      (control) => 1 + this.source.bits.length + sum(widths.slice(0, control)),
    );
  }

  estimate(candidates: readonly Candidate[]): Estimate[] {
    return chunks(candidates, VARIANTS).flatMap((batch) => this.traceBatch(batch));
  }

  /** One estimate for each set of outputs, where the others are not observed. */
  estimateObserving(candidate: Candidate, outputSets: readonly (readonly number[])[]): Estimate[] {
    return chunks(outputSets, VARIANTS).flatMap((batch) => {
      const masks = this.tracerFor(foldedLength(candidate.plan)).outputMasks.fill(0);
      batch.forEach((outputs, variant) =>
        outputs.forEach((output) => (masks[VARIANTS * output + variant] = 0xff)),
      );
      return this.traceBatch(batch.map(() => candidate));
    });
  }

  private traceBatch(batch: readonly Candidate[]): Estimate[] {
    const cycles = maximum(batch.map(({ plan }) => foldedLength(plan)));
    const tracer = this.tracerFor(cycles);
    batch.forEach((candidate, variant) => this.load(tracer, candidate, variant));
    this.work += (tracer.work * cycles) / tracer.cycles;
    return tracer.trace(cycles).slice(0, batch.length);
  }

  private tracerFor(cycles: number): Tracer {
    if (!this.tracer || this.tracer.cycles < cycles) {
      this.tracer = new Tracer(this.netlist, Math.max(cycles, 2 * (this.tracer?.cycles ?? 0)));
      this.loaded.length = 0;
    }
    return this.tracer;
  }

  /** Writes only what differs from the candidate that the variant held before. */
  private load(tracer: Tracer, candidate: Candidate, variant: number): void {
    const { plan, settings } = candidate;
    const old = this.loaded[variant];
    const samePass = old?.plan.pass === plan.pass && old.plan.cycles === plan.cycles;
    const sameTiming = old?.plan.pass.length === plan.pass.length && old.plan.cycles === plan.cycles;
    this.loaded[variant] = candidate;
    if (!sameTiming) this.loadValid(tracer, plan, variant);
    if (!sameTiming || old.plan.seed !== plan.seed || old.plan.phases !== plan.phases)
      this.loadData(tracer, plan, variant);
    if (!this.taken.has(plan.pass))
      this.taken.set(plan.pass, transitionsTaken(this.design.controller, plan.pass));
    const { stimulus, inputs } = tracer;
    const length = foldedLength(plan);
    this.taken.get(plan.pass)!.forEach((transition, step) => {
      if (samePass && old.settings[transition] === settings[transition]) return;
      for (let cycle = step; cycle < length; cycle += plan.pass.length) {
        this.loadControls(
          stimulus,
          VARIANTS * cycle * inputs + variant,
          transition === RESET_CYCLE ? undefined : settings[transition],
        );
      }
    });
  }

  private loadControls(stimulus: Uint8Array, start: number, row: readonly number[] | undefined): void {
    const first = this.firstControlInput;
    stimulus[start] = row ? 0 : 0xff;
    for (let control = 0; control + 1 < first.length; control++) {
      for (let input = first[control]; input < first[control + 1]; input++) {
        stimulus[start + VARIANTS * input] = -(((row?.[control] ?? 0) >> (input - first[control])) & 1);
      }
    }
  }

  private loadValid({ valid, cycles }: Tracer, plan: SelfTestPlan, variant: number): void {
    for (let cycle = 0; cycle < cycles; cycle++) valid[VARIANTS * cycle + variant] = 0;
    for (let cycle = 0; cycle < plan.cycles; cycle++) {
      const { folded, run } = fold(cycle, plan);
      valid[VARIANTS * folded + variant] |= 1 << run;
    }
  }

  private loadData({ stimulus, inputs }: Tracer, plan: SelfTestPlan, variant: number): void {
    const { bits, gates } = this.source;
    const { bytes } = this.streamsOf(plan);
    const stride = bits.length + gates.length;
    // The number of phases divides eight, so a run is in the same phase in every round.
    const runsWith = (weight: string): number[] =>
      plan.phases[0].map((_, port) =>
        sum(range(RUNS).map((run) => +(plan.phases[run % plan.phases.length][port] === weight) << run)),
      );
    const [even, high] = [runsWith('even'), runsWith('high')];
    for (let cycle = 0; cycle < bytes.length / stride; cycle++) {
      const row = cycle * stride;
      const target = VARIANTS * (cycle * inputs + 1) + variant;
      for (let bit = 0; bit < bits.length; bit++) {
        const { port, gate } = bits[bit];
        stimulus[target + VARIANTS * bit] = weighted(
          bytes[row + bit],
          bytes[row + bits.length + gate],
          even[port],
          high[port],
        );
      }
    }
  }

  private streamsOf(plan: SelfTestPlan): Streams {
    const key = `${plan.seed} ${plan.pass.length} ${plan.cycles}`;
    if (this.streams?.key === key) return this.streams;
    const { lfsr, bits, gates } = this.source;
    const masks = Int32Array.from([...bits.map(({ channel }) => channel), ...gates], channelMask);
    const bytes = new Uint8Array(foldedLength(plan) * masks.length);
    statesFrom(lfsr, stateFromSeed(lfsr, plan.seed), plan.cycles).forEach((state, cycle) => {
      const { folded, run } = fold(cycle, plan);
      const row = folded * masks.length;
      for (let i = 0; i < bits.length; i++) bytes[row + i] |= parity(state & masks[i]) << run;
      for (let i = bits.length; i < masks.length; i++)
        bytes[row + i] |= +((state & masks[i]) === masks[i]) << run;
    });
    this.work += plan.cycles * masks.length;
    this.streams = { key, bytes };
    return this.streams;
  }
}

function fold(cycle: number, { pass }: SelfTestPlan): { folded: number; run: number } {
  const replay = Math.floor(cycle / pass.length);
  return { folded: Math.floor(replay / RUNS) * pass.length + (cycle % pass.length), run: replay % RUNS };
}
