import { lowestOne } from '../../support/bits.ts';
import { chunks, range } from '../../support/collections.ts';
import type { FaultModel } from '../faults/faults.ts';
import type { Netlist } from '../netlist/netlist.ts';
import { NO_SITE, stuckValueOf } from '../netlist/nodes.ts';
import { Machine } from './machine.ts';
import { compile, faultSite, type Program } from './program.ts';

// The layout of kernel/lockstep.ts, in 32-bit words.
const VALUE_WORDS = 16;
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

/** What two-valued simulation saw of the faults in a list. */
export interface Sightings {
  /** The first cycle in which an observed net differed from the fault-free one, or -1. */
  readonly first: Int32Array;
  /** For each watched net, the indices of the faults that changed it and no observed net. */
  readonly watched: number[][];
}

/** Simulates faults side by side without unknown values, and drops none. */
export class LockstepSimulator {
  readonly program: Program;
  private readonly machine: Machine;
  private readonly values: number;
  private readonly sites: number;
  private readonly state: number;
  private readonly inputs: number;

  constructor(netlist: Netlist) {
    this.program = compile(netlist);
    this.machine = new Machine(this.program);
    this.values = this.machine.allocate(4 * VALUE_WORDS * (this.program.nodes + 1));
    this.sites = this.machine.allocate(4 * SITE_WORDS * (FAULTS_PER_PASS + 1));
    this.state = this.machine.allocate(this.program.flipFlops);
    this.inputs = this.machine.allocate(this.program.inputs);
  }

  /** For each fault, 1 if all the given outputs are high in the last cycle. */
  endsHigh(run: FreeRun, faults: Int32Array, outputs: readonly number[]): Uint8Array {
    const result = new Uint8Array(faults.length);
    for (const group of this.groupsOf(faults)) {
      this.simulate(run, faults, group);
      group.forEach((index, place) => (result[index] = +this.areHigh(outputs, place + 1)));
    }
    return result;
  }

  /** The first cycle in which the given outputs are all high without a fault, or -1. */
  firstHigh(run: FreeRun, outputs: readonly number[], from: number): number {
    let found = -1;
    this.simulate(run, new Int32Array(), [], (cycle) => {
      if (cycle >= from && this.areHigh(outputs, 0)) found = cycle;
      return found >= 0;
    });
    return found;
  }

  /** Compares nets with the fault-free ones, from cycle `from` on. */
  sight(
    run: FreeRun,
    faults: Int32Array,
    { observed, watched, from }: { observed: readonly number[]; watched: readonly number[]; from: number },
  ): Sightings {
    const { machine } = this;
    const sightings: Sightings = {
      first: new Int32Array(faults.length).fill(-1),
      watched: watched.map(() => []),
    };
    const [observedNodes, watchedNodes] = [observed, watched].map((nets) => this.nodeList(nets));
    const sums = machine.allocate(4 * VALUE_WORDS * (1 + watched.length));
    const lanes = machine.words(sums, VALUE_WORDS * (1 + watched.length));
    for (const group of this.groupsOf(faults)) {
      const known = new Int32Array(VALUE_WORDS);
      let open = group.length;
      lanes.fill(0);
      this.simulate(run, faults, group, (cycle) => {
        if (cycle < from) return false;
        machine.kernel.gatherDifferences(observedNodes, observed.length, sums, 0);
        machine.kernel.gatherDifferences(
          watchedNodes,
          watched.length,
          sums + 4 * VALUE_WORDS,
          4 * VALUE_WORDS,
        );
        forEachLane(lanes, 0, known, (lane) => {
          sightings.first[group[lane - 1]] = cycle;
          open--;
        });
        known.set(lanes.subarray(0, VALUE_WORDS));
        return open === 0;
      });
      sightings.watched.forEach((seen, i) =>
        forEachLane(lanes, 1 + i, known, (lane) => seen.push(group[lane - 1])),
      );
    }
    return sightings;
  }

  private nodeList(nets: readonly number[]): number {
    const address = this.machine.allocate(4 * nets.length);
    this.machine.words(address, nets.length).set(nets.map((net) => this.program.literals[net] >> 1));
    return address;
  }

  /** Neighbours go together, so that a pass has few sites. */
  private groupsOf(faults: Int32Array): number[][] {
    const sites = faults.map((fault) => faultSite(this.program, fault));
    return chunks(
      range(faults.length).sort((a, b) => sites[a] - sites[b]),
      FAULTS_PER_PASS,
    );
  }

  /** In the cycle that was simulated last. Lane 0 is fault-free. */
  areHigh(outputs: readonly number[], lane: number): boolean {
    const { nodes, flipFlops, outputs: count } = this.program;
    const words = this.machine.words(
      this.values + 4 * VALUE_WORDS * (nodes - flipFlops - count),
      VALUE_WORDS * count,
    );
    return outputs.every((output) => (words[VALUE_WORDS * output + (lane >> 5)] >>> lane) & 1);
  }

  private simulate(
    run: FreeRun,
    faults: Int32Array,
    group: readonly number[],
    ends?: (cycle: number) => boolean,
  ): void {
    const { machine, program } = this;
    machine.kernel.setModel(run.model === 'transition', 1, 0);
    machine.kernel.setLockstep(
      this.values,
      this.sites,
      this.writeSites(
        run,
        group.map((index) => faults[index]),
      ),
    );
    machine.bytes(this.state, program.flipFlops).set(run.state);
    machine.words(this.values + 4 * VALUE_WORDS * program.nodes, VALUE_WORDS).fill(-run.unknown);
    for (let cycle = 0; cycle < run.cycles; cycle++) {
      if (cycle < run.inputs.length) machine.bytes(this.inputs, program.inputs).set(run.inputs[cycle]);
      machine.kernel.stepLockstep(cycle, this.inputs, this.state);
      if (ends?.(cycle)) return;
    }
  }

  /** Returns the number of site records. */
  private writeSites({ common }: FreeRun, faults: readonly number[]): number {
    const everywhere = common === undefined ? [] : [{ site: faultSite(this.program, common), lane: -1 }];
    const placed = faults.map((fault, place) => ({ site: faultSite(this.program, fault), lane: place + 1 }));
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

function forEachLane(
  lanes: Int32Array,
  value: number,
  skipped: Int32Array,
  visit: (lane: number) => void,
): void {
  for (let word = 0; word < VALUE_WORDS; word++) {
    for (let bits = lanes[VALUE_WORDS * value + word] & ~skipped[word]; bits !== 0; bits &= bits - 1) {
      visit(32 * word + lowestOne(bits));
    }
  }
}
