import { nodeOfSite, RESULT, slotOf, stuckValueOf } from '../netlist/nodes.ts';
import { type Circuit, launchLiteral } from './circuit.ts';
import { FAULTY, Frame, GOOD, isTrue } from './frame.ts';

// An item is a node in a machine: 4 * node + machine.

/** Finds few columns whose values keep a fault detected, by tracing back from the sink that shows it. */
export class Justifier {
  work = 0;
  private readonly stamps: Int32Array;
  private stamp = 0;
  private frame!: Frame;
  private known!: Uint8Array;
  private readonly items: number[] = [];
  /** ANDs that either operand would keep at 0. They wait, as one may be needed anyway. */
  private readonly choices: number[] = [];

  constructor({ nodes }: Circuit) {
    this.stamps = new Int32Array(4 * (nodes + 1));
  }

  /** The literals that `frame` needs for its fault, beyond a cube within it whose values are `known`. */
  needed(frame: Frame, known: Uint8Array): number[] {
    const { circuit, site, detectedAt } = frame;
    this.start(frame, known);
    this.visit(launchLiteral(circuit, site) >> 1, GOOD);
    this.visit(detectedAt, FAULTY);
    this.visit(detectedAt, GOOD);
    return this.columns();
  }

  /** The same for some literals that are true in a frame without a fault. */
  neededFor(frame: Frame, known: Uint8Array, wanted: readonly number[]): number[] {
    this.start(frame, known);
    for (const literal of wanted) this.visit(literal >> 1, GOOD);
    return this.columns();
  }

  private start(frame: Frame, known: Uint8Array): void {
    this.frame = frame;
    this.known = known;
    this.stamp++;
  }

  private columns(): number[] {
    const { items, choices, frame } = this;
    const literals: number[] = [];
    while (items.length + choices.length > 0) {
      const item = items.pop();
      this.work++;
      if (item === undefined) this.choose(choices.pop()!);
      else if (item >> 2 > frame.circuit.width) this.explain(item >> 2, item & 3);
      else literals.push(2 * (item >> 2) + ((frame.values[item >> 2] & 1) ^ 1));
    }
    return literals;
  }

  private visit(node: number, asked: number): void {
    const { site, circuit } = this.frame;
    if (asked === FAULTY && node === nodeOfSite(site) && slotOf(site) === RESULT) return;
    const machine = node < nodeOfSite(site) || node <= circuit.width ? GOOD : asked;
    if ((machine === GOOD && this.known[node] !== 0) || this.stamps[4 * node + machine] === this.stamp) {
      return;
    }
    this.stamps[4 * node + machine] = this.stamp;
    this.items.push(4 * node + machine);
  }

  private explain(node: number, machine: number): void {
    const { site, values, circuit } = this.frame;
    const a = circuit.operands[2 * node];
    const b = circuit.operands[2 * node + 1];
    if (machine === FAULTY && node === nodeOfSite(site)) {
      const decidesAlone = !circuit.isXor[node] && stuckValueOf(site) === 0;
      if (!decidesAlone) this.visit((slotOf(site) === 0 ? b : a) >> 1, GOOD);
    } else if (circuit.isXor[node] || isTrue(values, 2 * node, machine)) {
      this.visit(a >> 1, machine);
      this.visit(b >> 1, machine);
    } else if (!isTrue(values, b ^ 1, machine)) this.visit(a >> 1, machine);
    else if (!isTrue(values, a ^ 1, machine)) this.visit(b >> 1, machine);
    else this.choices.push(4 * node + machine);
  }

  private choose(item: number): void {
    const { operands } = this.frame.circuit;
    const a = operands[2 * (item >> 2)];
    const b = operands[2 * (item >> 2) + 1];
    this.visit((this.price(a ^ 1) <= this.price(b ^ 1) ? a : b) >> 1, item & 3);
  }

  private price(literal: number): number {
    const item = 4 * (literal >> 1);
    if (isTrue(this.known, literal)) return -2;
    if (this.stamps[item + GOOD] === this.stamp || this.stamps[item + FAULTY] === this.stamp) return -1;
    return this.frame.circuit.cost[literal];
  }
}

/** X-identification: a cube within a test that still detects some of its faults. */
export class CubeTracer {
  /** Holds the last cube. */
  readonly cube: Frame;
  private readonly whole: Frame;
  private readonly justifier: Justifier;

  constructor(circuit: Circuit) {
    this.cube = new Frame(circuit);
    this.whole = new Frame(circuit);
    this.justifier = new Justifier(circuit);
  }

  get work(): number {
    return this.cube.work + this.whole.work + this.justifier.work;
  }

  /** The bits of a test that keep some literals true. */
  traceLiterals(row: Uint8Array, wanted: readonly number[]): Frame {
    const { cube, whole } = this;
    cube.clear();
    whole.load(row);
    cube.keep(this.justifier.neededFor(whole, cube.kept, wanted));
    return cube;
  }

  /** Starts from the cube `start`, or else from the ties alone. */
  trace(row: Uint8Array, sites: readonly number[], start?: Uint8Array): Frame {
    const { cube, whole } = this;
    if (start) cube.load(start);
    else cube.clear();
    whole.load(row);
    for (const site of sites) {
      const isDetected = cube.inject(site);
      cube.revert();
      if (isDetected) continue;
      if (!whole.inject(site)) throw new Error('a test does not detect the fault that it is kept for');
      cube.keep(this.justifier.needed(whole, cube.kept));
      whole.revert();
    }
    return cube;
  }
}
