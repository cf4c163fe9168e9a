import type { FaultModel } from '../faults/faults.ts';
import type { Netlist } from '../netlist/netlist.ts';
import { blankPatterns, type Patterns, sliceRows, X } from '../patterns/patterns.ts';
import { FaultTable } from './fault-table.ts';
import { LANES, Machine } from './machine.ts';
import { compile, type Program } from './program.ts';

/** The state of every flip-flop at power-on. */
export type InitialState = 'x' | '0';

/** One lane of a block holds the cycle before it. */
const BLOCK_CYCLES = LANES - 1;
/** Most faults fall early, so the first blocks are short: faults are regrouped after each block. */
const FIRST_BLOCK_CYCLES = 16;
const STATE_ENTRY_BYTES = 48;

/** The fault-free machine, advanced a block of cycles at a time. */
class GoodMachine {
  private readonly machine: Machine;
  private readonly state: number;
  private readonly stimulus: number;

  constructor(machine: Machine, init: InitialState) {
    const { inputs, flipFlops } = machine.program;
    this.machine = machine;
    this.stimulus = machine.allocate(inputs * BLOCK_CYCLES);
    this.state = machine.allocate(flipFlops);
    machine.bytes(this.state, flipFlops).fill(init === 'x' ? X : 0);
    machine.kernel.startSequence();
  }

  advance({ values, count }: Patterns): void {
    this.machine.bytes(this.stimulus, values.length).set(values);
    this.machine.kernel.simulateCycles(this.stimulus, count, this.state);
  }
}

/** The fault-free outputs in each cycle, before its clock edge. */
export function simulate(netlist: Netlist, patterns: Patterns, init: InitialState = 'x'): Patterns {
  const machine = new Machine(compile(netlist));
  const good = new GoodMachine(machine, init);
  const literals = netlist.outputs.map((net) => machine.program.literals[net]);
  const responses = blankPatterns(literals.length, patterns.count);
  const valueOf = machine.goodValues();
  let next = 0;
  for (let first = 0; first < patterns.count; first += BLOCK_CYCLES) {
    const block = sliceRows(patterns, first, Math.min(first + BLOCK_CYCLES, patterns.count));
    good.advance(block);
    for (let lane = 1; lane <= block.count; lane++) {
      for (const literal of literals) responses.values[next++] = valueOf(literal, lane);
    }
  }
  return responses;
}

/** Room for the lists of the flip-flops in which each faulty machine differs. */
class StateLists {
  private start = 0;
  private end = 0;
  free = 0;

  clear(): void {
    this.free = this.start;
  }

  /** Lists that are written already stay where they are. */
  reserve(machine: Machine, bytes: number): void {
    if (this.free + bytes <= this.end) return;
    const size = Math.max(4 * bytes, 2 * (this.end - this.start));
    this.start = machine.allocate(size);
    this.end = this.start + size;
    this.clear();
  }
}

export interface SequentialOptions {
  readonly model: FaultModel;
  readonly init: InitialState;
  /** A fault is dropped at this many detecting cycles. */
  readonly detections: number;
}

/**
 * Fault simulation of one input sequence, in the two dimensions of Ito, Ishiura and Yajima. For each block
 * of cycles, a pattern-parallel pass finds the cycles in which each fault can matter; the faults that can
 * are then regrouped and simulated fault-parallel and event-driven.
 */
export class SequentialSimulator {
  readonly table: FaultTable;
  private readonly machine: Machine;
  private readonly good: GoodMachine;
  private readonly entries: number;
  private readonly lists = [new StateLists(), new StateLists()];
  private cycles = 0;

  constructor(program: Program, faults: Int32Array, { model, init, detections }: SequentialOptions) {
    this.machine = new Machine(program);
    this.good = new GoodMachine(this.machine, init);
    this.table = new FaultTable(this.machine, faults, model, detections);
    this.entries = this.machine.allocate(STATE_ENTRY_BYTES * program.flipFlops);
  }

  /** The most cycles that `apply` takes next. */
  get blockSize(): number {
    return Math.min(BLOCK_CYCLES, Math.max(FIRST_BLOCK_CYCLES, this.cycles));
  }

  /** Continues the sequence. */
  apply(patterns: Patterns): void {
    const { kernel, program } = this.machine;
    this.good.advance(patterns);
    this.cycles += patterns.count;
    const count = kernel.screenFaults(this.table.live, this.table.liveCount, this.table.active);
    // This block reads the lists that the last one wrote.
    const [lists] = this.lists.reverse();
    lists.clear();
    for (let first = 0; first < count; first += LANES) {
      lists.reserve(this.machine, 4 * LANES * program.flipFlops);
      const size = Math.min(LANES, count - first);
      lists.free = kernel.simulateGroup(this.table.active + 4 * first, size, this.entries, lists.free);
    }
    this.table.dropDetected();
  }
}
