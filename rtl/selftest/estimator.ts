import { RESET_CYCLE, type StatusSequence, transitionsTaken } from '../../controllers/sequence.ts';
import type { Netlist } from '../../gates/netlist/netlist.ts';
import type { Patterns } from '../../gates/patterns/patterns.ts';
import { type Estimate, Tracer, VARIANTS } from '../../gates/simulate/tracer.ts';
import { chunks, maximum, range, sum } from '../../support/collections.ts';
import { controlWidth, type Design, type Settings } from '../design/design.ts';
import { lowerDatapath } from '../lower/lower.ts';
import { fold, FoldedData, foldedLength } from './folded-data.ts';
import { patternSource, type SelfTestPlan } from './plan.ts';

/** A test, and the fill of the design that it is applied to. */
export interface Candidate {
  readonly plan: SelfTestPlan;
  readonly settings: Settings;
}

/** The estimate for a circuit under test and the patterns that it gets. */
export function estimateCoverage(circuit: Netlist, patterns: Patterns): Estimate {
  const tracer = new Tracer(circuit, patterns.count);
  const { valid } = tracer;
  // X has a low bit of 0, and only the first run is observed.
  tracer.setInputs(0, 0, patterns.width, patterns.values, patterns.width);
  for (let cycle = 1; cycle < patterns.count; cycle++) valid[VARIANTS * cycle] = 1;
  return tracer.trace()[0];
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
  private readonly data: FoldedData;
  private readonly loaded: (Candidate | undefined)[] = [];
  private readonly taken = new WeakMap<StatusSequence, number[]>();
  private readonly firstControlInput: number[];
  private tracer: Tracer | undefined;

  constructor(design: Design) {
    const source = patternSource(design);
    const widths = design.controls.map(controlWidth);
    this.design = design;
    this.netlist = lowerDatapath(design);
    this.data = new FoldedData(source);
    this.firstControlInput = range(widths.length + 1).map(
      (control) => 1 + source.bits.length + sum(widths.slice(0, control)),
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
    if (!sameTiming || old.plan.seed !== plan.seed || old.plan.phases !== plan.phases) {
      this.loadData(tracer, plan, variant);
    }
    if (!this.taken.has(plan.pass)) {
      this.taken.set(plan.pass, transitionsTaken(this.design.controller, plan.pass));
    }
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

  private loadData(tracer: Tracer, plan: SelfTestPlan, variant: number): void {
    const rows = this.data.bytesOf(plan);
    tracer.setInputs(variant, 1, this.firstControlInput[0] - 1, rows, this.data.stride);
    this.work += rows.length;
  }
}
