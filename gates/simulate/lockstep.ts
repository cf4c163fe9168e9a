import type { FaultModel } from '../faults/faults.ts';
import { NO_SITE, stuckValueOf } from '../netlist/nodes.ts';
import { valuePlaces } from './lockstep-places.ts';
import { Machine } from './machine.ts';
import { faultSite, type Xag } from './xag.ts';

// The layout of kernel/lockstep.ts, in 32-bit words.
const VALUE_WORDS = 16;
const STEP_WORDS = 4;
const SITE_WORDS = 64;
const SITE_KEY = 48;
export const FAULTS_PER_PASS = 32 * VALUE_WORDS - 1;

/** A run of a circuit that needs no stimulus but its reset. Values are 0 or 1. */
export interface FreeRun {
  readonly cycles: number;
  /** For each flip-flop, at power-on. */
  readonly state: Uint8Array;
  /** The inputs in the first cycles. The last row holds from then on. */
  readonly inputs: readonly Uint8Array[];
  /** What every gate of type `Unknown` gives. */
  readonly unknown: number;
  readonly model: FaultModel;
  /** A fault that every machine has, beside its own. */
  readonly common?: number;
}

/** Simulates up to `FAULTS_PER_PASS` faults side by side without unknown values, and drops none. */
export class LockstepSimulator {
  private readonly xag: Xag;
  private readonly machine: Machine;
  private readonly places: Int32Array;
  private readonly values: number;
  private readonly steps: number;
  private readonly sites: number;
  private readonly state: number;
  private readonly inputs: number;

  constructor(xag: Xag) {
    const machine = new Machine(xag);
    const { places, count } = valuePlaces(xag);
    this.xag = xag;
    this.machine = machine;
    this.places = places;
    this.values = machine.allocate(4 * VALUE_WORDS * count);
    this.steps = machine.allocate(4 * STEP_WORDS * xag.nodes);
    this.sites = machine.allocate(4 * SITE_WORDS * (FAULTS_PER_PASS + 1));
    this.state = machine.allocate(xag.flipFlops);
    this.inputs = machine.allocate(xag.inputs);
    this.writeSteps();
  }

  /** For each fault, 1 if all the given outputs are high in the last cycle. */
  endsHigh(run: FreeRun, faults: Int32Array, outputs: readonly number[]): Int32Array {
    this.simulate(run, faults);
    return faults.map((_, place) => +this.areHigh(outputs, place + 1));
  }

  /** The first cycle in which the given outputs are all high without a fault, or -1. */
  firstHigh(run: FreeRun, outputs: readonly number[], from: number): number {
    let found = -1;
    this.simulate(run, new Int32Array(), (cycle) => {
      if (cycle >= from && this.areHigh(outputs, 0)) found = cycle;
      return found >= 0;
    });
    return found;
  }

  /** In the cycle that was simulated last. Lane 0 is fault-free. */
  areHigh(outputs: readonly number[], lane: number): boolean {
    const { nodes, flipFlops, outputs: count } = this.xag;
    const words = this.machine.words(this.addressOf(nodes - flipFlops - count), VALUE_WORDS * count);
    return outputs.every((output) => (words[VALUE_WORDS * output + (lane >> 5)] >>> lane) & 1);
  }

  private addressOf(node: number): number {
    return this.values + 4 * VALUE_WORDS * this.places[node];
  }

  private writeSteps(): void {
    const { nodes, operands, isXor } = this.xag;
    const steps = this.machine.words(this.steps, STEP_WORDS * nodes);
    const operand = (literal: number): number => this.addressOf(literal >> 1) + (literal & 1);
    for (let node = 0; node < nodes; node++) {
      steps[STEP_WORDS * node] = operand(operands[2 * node]);
      steps[STEP_WORDS * node + 1] = operand(operands[2 * node + 1]) + 2 * isXor[node];
      steps[STEP_WORDS * node + 2] = this.addressOf(node);
    }
  }

  private simulate(run: FreeRun, faults: Int32Array, ends?: (cycle: number) => boolean): void {
    const { machine, xag } = this;
    machine.kernel.setModel(run.model === 'transition', 1, 0);
    machine.kernel.setLockstep(this.steps, this.sites, this.writeSites(run, [...faults]));
    machine.bytes(this.state, xag.flipFlops).set(run.state);
    machine.words(this.addressOf(xag.nodes), VALUE_WORDS).fill(-run.unknown);
    for (let cycle = 0; cycle < run.cycles; cycle++) {
      if (cycle < run.inputs.length) machine.bytes(this.inputs, xag.inputs).set(run.inputs[cycle]);
      machine.kernel.stepLockstep(cycle, this.inputs, this.state);
      if (ends?.(cycle)) return;
    }
  }

  /** Returns the number of site records. */
  private writeSites({ common }: FreeRun, faults: readonly number[]): number {
    const everywhere = common === undefined ? [] : [{ site: faultSite(this.xag, common), lane: -1 }];
    const placed = faults.map((fault, place) => ({ site: faultSite(this.xag, fault), lane: place + 1 }));
    const words = this.machine.words(this.sites, SITE_WORDS * (FAULTS_PER_PASS + 1)).fill(0);
    let record = -SITE_WORDS;
    for (const { site, lane } of [...everywhere, ...placed].sort((a, b) => a.site - b.site)) {
      if (site === NO_SITE) continue;
      if (record < 0 || words[record + SITE_KEY] !== (site & ~1)) record += SITE_WORDS;
      words[record + SITE_KEY] = site & ~1;
      const held = record + VALUE_WORDS * stuckValueOf(site);
      if (lane < 0) words.fill(-1, held, held + VALUE_WORDS);
      else words[held + (lane >> 5)] |= 1 << lane;
    }
    return record / SITE_WORDS + 1;
  }
}
