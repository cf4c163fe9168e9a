import { X } from '../patterns/patterns.ts';
import { listReaders } from '../simulate/machine.ts';
import type { Program } from '../simulate/program.ts';

// Test generation works on the simulator's table of two-input nodes; ../simulate/program.ts states the
// encodings of literals and sites. Column c of a test is node c + 1.

/** The slot of a site that is a node's result. */
export const RESULT = 2;

/** For each constrained column of a test: the 0 or 1 that it is tied to, or X if it cannot be controlled. */
export type Ties = ReadonlyMap<number, number>;

/** A full-scan circuit with what guides a search in it. */
export interface Circuit extends Program {
  /** The columns of a test. */
  readonly width: number;
  /** Nodes from here on are observed. */
  readonly firstSink: number;
  /** The readers of node n that lead to a sink are readers[firstReader[n]] on, the easiest to observe first. */
  readonly firstReader: Int32Array;
  readonly readers: Int32Array;
  /** SCOAP's effort of making each literal true. Infinity is Park's taboo: the ties forbid it. */
  readonly cost: Float64Array;
  /** SCOAP's effort of observing each node. */
  readonly observe: Float64Array;
  /** The next node on every path from a node to a sink; `nodes` if there is none, and 0 if there is no path. */
  readonly dominator: Int32Array;
  /** The cube that holds only the ties. */
  readonly blank: Uint8Array;
  /** The columns that are not constrained. */
  readonly free: Int32Array;
}

/** Sums grow exponentially in reconvergent logic, and must not become a taboo by overflow. */
const MAX_COST = 1e30;
const MAX_DOMINATING = 64;

export function circuitOf(program: Program, ties: Ties = new Map()): Circuit {
  const width = program.inputs + program.flipFlops;
  const firstSink = program.nodes - program.outputs - program.flipFlops;
  const blank = new Uint8Array(width).map((_, column) => ties.get(column) ?? X);
  const free = Int32Array.from(blank.keys()).filter((column) => !ties.has(column));
  const cost = controlCosts(program, width, ties);
  return { ...program, width, firstSink, blank, free, cost, ...pathsToSinks(program, firstSink, cost) };
}

/** The literal that the fault at a site holds at 0, and that a test must make true. */
export function siteLiteral({ operands }: Program, site: number): number {
  const slot = slotOf(site);
  return (slot === RESULT ? 2 * (site >> 3) : operands[2 * (site >> 3) + slot]) ^ (site & 1);
}

/** What must be true for the fault at a site to act: for a transition, that its line had the stuck value before. */
export function launchLiteral(program: Program, site: number): number {
  return program.launchOffset ? siteLiteral(program, site - 8 * program.launchOffset) ^ 1 : 1;
}

export function slotOf(site: number): number {
  return (site >> 1) & 3;
}

/** The operand of `reader` that is not `node`. */
export function sideOperand({ operands }: Program, reader: number, node: number): number {
  return operands[2 * reader + +(operands[2 * reader] >> 1 === node)];
}

/** The sites further along a fault's fanout-free region whose faults every test of it detects too. */
export function dominatingSites(circuit: Circuit, start: number): number[] {
  const { operands, isXor, firstReader, readers, launchOffset } = circuit;
  const sites: number[] = [];
  for (let site = start; site >= 0 && sites.length < MAX_DOMINATING; sites.push(site)) {
    const node = site >> 3;
    if (slotOf(site) !== RESULT) {
      // An operand that falls need not have made the AND true before.
      if (isXor[node] || (launchOffset && site & 1)) break;
      site = 8 * node + 2 * RESULT + (site & 1);
    } else {
      if (firstReader[node + 1] - firstReader[node] !== 1) break;
      const reader = readers[firstReader[node]];
      const slot = +(operands[2 * reader] >> 1 !== node);
      site = 8 * reader + 2 * slot + ((site ^ operands[2 * reader + slot]) & 1);
    }
  }
  return sites;
}

function plus(a: number, b: number): number {
  return a + b === Infinity ? Infinity : Math.min(MAX_COST, a + b);
}

function controlCosts({ nodes, operands, isXor }: Program, width: number, ties: Ties): Float64Array {
  const cost = new Float64Array(2 * nodes + 2).fill(Infinity);
  cost[1] = 0;
  for (let column = 0; column < width; column++) {
    const tie = ties.get(column);
    if (tie === undefined) cost.fill(1, 2 * column + 2, 2 * column + 4);
    else if (tie !== X) cost[2 * column + 3 - tie] = 0;
  }
  for (let node = width + 1; node < nodes; node++) {
    const a = operands[2 * node];
    const b = operands[2 * node + 1];
    const both = plus(cost[a], cost[b]);
    cost[2 * node] = isXor[node] ? Math.min(plus(cost[a], cost[b ^ 1]), plus(cost[a ^ 1], cost[b])) : both;
    cost[2 * node + 1] = isXor[node]
      ? Math.min(both, plus(cost[a ^ 1], cost[b ^ 1]))
      : Math.min(cost[a ^ 1], cost[b ^ 1]);
  }
  return cost;
}

type Paths = Pick<Circuit, 'firstReader' | 'readers' | 'observe' | 'dominator'>;

function pathsToSinks(program: Program, firstSink: number, cost: Float64Array): Paths {
  const { nodes, isXor } = program;
  const fanout = listReaders(program);
  const observe = new Float64Array(nodes).fill(Infinity).fill(0, firstSink);
  const dominator = new Int32Array(nodes).fill(nodes, firstSink);
  const firstReader = new Int32Array(nodes + 1).fill(fanout.readers.length);
  const readers = new Int32Array(fanout.readers.length);
  for (let node = firstSink - 1; node >= 0; node--) {
    const through = (reader: number): number => {
      const side = sideOperand(program, reader, node);
      return plus(observe[reader], isXor[reader] ? Math.min(cost[side], cost[side ^ 1]) : cost[side]);
    };
    const live = [...fanout.readers.subarray(fanout.first[node], fanout.first[node + 1])].filter(
      (reader) => dominator[reader] > 0,
    );
    live.sort((a, b) => through(a) - through(b) || a - b);
    firstReader[node] = firstReader[node + 1] - live.length;
    readers.set(live, firstReader[node]);
    if (live.length === 0) continue;
    observe[node] = through(live[0]);
    dominator[node] = live.reduce((a, b) => meeting(dominator, a, b));
  }
  return { firstReader, readers, observe, dominator };
}

function meeting(dominator: Int32Array, first: number, second: number): number {
  let [a, b] = [first, second];
  while (a !== b) {
    if (a < b) a = dominator[a];
    else b = dominator[b];
  }
  return a;
}
