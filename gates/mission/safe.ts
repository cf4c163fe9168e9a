import { range } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { loadSat, type SatLibrary } from '../../support/sat.ts';
import { type Circuit, circuitOf, type Ties } from '../atpg/circuit.ts';
import { FaultSolver } from '../atpg/fault-solver.ts';
import { Gate, type Netlist } from '../netlist/netlist.ts';
import { NO_SITE, nodeOfSite } from '../netlist/nodes.ts';
import { patternsOf, rowsOf, X } from '../patterns/patterns.ts';
import { grade } from '../simulate/grade.ts';
import { simulate } from '../simulate/sequential.ts';
import { compile, faultSite } from '../simulate/xag.ts';
import { AfterReset } from './after-reset.ts';
import type { MissionFaults, SelfTesting } from './faults.ts';

const RANDOM_ROWS = 512;
/** The most conflicts for one combinational proof. */
const CONFLICTS = 300;
/** What an aborted proof has cost beside its formula, in the solver's units of work. */
const ABORT_WORK = 1e6;

/** The work that one list of faults may take: a base, a share for each node of the circuit, and a ceiling. */
interface Budget {
  readonly base: number;
  readonly perNode: number;
  readonly most: number;
}

/** In the units of `FaultSolver`. */
const COMBINATIONAL: Budget = { base: 1e8, perNode: 5e4, most: 2e9 };
/** A search asks again in every trial, so it gets far less. */
const IN_A_SEARCH: Budget = { ...COMBINATIONAL, most: 1.5e8 };
/** In the units of `LazyFormula`. */
const SEQUENTIAL: Budget = { base: 6e7, perNode: 4e4, most: 1.5e9 };

/**
 * Proves faults safe: with the test logic idle, they never change a functional output.
 *
 * Each proof shows that, in every state that counts, the fault changes no functional output and no flip-flop's next
 * value. The faulty circuit then stays in step with a good one, by induction. That holds as well if the line is stuck
 * in some cycles only, so a slow-to-rise fault is safe where stuck-at-0 is, and slow-to-fall where stuck-at-1 is.
 */
export class SafeProver {
  private readonly netlist: Netlist;
  private readonly circuit: Circuit;
  private readonly afterReset?: AfterReset;

  constructor(subject: SelfTesting, faults: MissionFaults) {
    const netlist = asItIsUsed(subject);
    const hasOneClock = !subject.hasOtherClocks && (netlist.clocks?.length ?? 1) <= 1;
    this.netlist = netlist;
    this.circuit = circuitOf(compile(netlist), idleTies(netlist, faults));
    // Which states can be reached depends on the ratios of the clocks, which are not known.
    if (hasOneClock) this.afterReset = new AfterReset(this.circuit, subject);
  }

  /** Returns the faults that it can prove safe within its budget. Transition faults have the numbers of stuck-at ones. */
  async prove(faults: readonly number[]): Promise<Set<number>> {
    const { afterReset, circuit } = this;
    const safe = new Set(faults.filter((fault) => leadsNowhere(circuit, faultSite(circuit, fault))));
    const open = faults.filter((fault) => !safe.has(fault));
    const quiet = afterReset ? this.unseenIn(this.rowsInUse(afterReset), open) : open;
    if (quiet.length === 0) return safe;
    const sat = await loadSat();
    for (const fault of this.redundant(this.unseenIn(this.randomRows(), quiet), sat, COMBINATIONAL)) {
      safe.add(fault);
    }
    const rest = quiet.filter((fault) => !safe.has(fault));
    for (const fault of afterReset?.prove(rest, sat, workFor(SEQUENTIAL, circuit)) ?? []) safe.add(fault);
    return safe;
  }

  /** Returns only faults that show in no state at all, with an effort that suits one trial of a search. */
  async proveRedundant(faults: readonly number[]): Promise<Set<number>> {
    return new Set(this.redundant(this.unseenIn(this.randomRows(), faults), await loadSat(), IN_A_SEARCH));
  }

  /** The faults that show in no state at all. */
  private redundant(faults: readonly number[], sat: SatLibrary, allowed: Budget): number[] {
    const { circuit } = this;
    const solver = new FaultSolver(circuit, { sat, conflicts: CONFLICTS, isLarge: true });
    const found: number[] = [];
    let budget = workFor(allowed, circuit);
    // Neighbours share a formula.
    for (const fault of faults.toSorted((a, b) => faultSite(circuit, b) - faultSite(circuit, a))) {
      if (solver.work >= budget) break;
      const result = solver.solve(faultSite(circuit, fault));
      if (result === 'impossible') found.push(fault);
      if (result === 'aborted') budget -= ABORT_WORK;
    }
    solver.dropFormula();
    return found;
  }

  /** A row has the inputs and then the state. A fault that shows in one needs no attempt at a proof. */
  private unseenIn(rows: readonly Uint8Array[], faults: readonly number[]): number[] {
    const patterns = patternsOf(rows, this.circuit.width);
    const { firstDetection } = grade(this.netlist, patterns, { scan: true, faults: Int32Array.from(faults) });
    return faults.filter((_, index) => firstDetection[index] < 0);
  }

  private randomRows(): Uint8Array[] {
    const random = new Random(1);
    return range(RANDOM_ROWS).map(() =>
      this.circuit.blank.map((value) => (value === X ? random.below(2) : value)),
    );
  }

  /** The rows of a run from the reset state on random inputs. */
  private rowsInUse(afterReset: AfterReset): Uint8Array[] {
    const { netlist, circuit } = this;
    const rows = this.randomRows();
    for (const row of rows) afterReset.release(row);
    const initial = afterReset.state.map((value, place) =>
      value === X ? rows[0][circuit.inputs + place] : value,
    );
    const inputs = rows.map((row) => row.subarray(0, circuit.inputs));
    const states = simulate(
      { ...netlist, initial, outputs: netlist.flipFlops },
      patternsOf(inputs, circuit.inputs),
    );
    rowsOf(states).forEach((state, cycle) => rows[cycle].set(state, circuit.inputs));
    return rows;
  }
}

function leadsNowhere({ dominator }: Circuit, site: number): boolean {
  return site === NO_SITE || dominator[nodeOfSite(site)] === 0;
}

function workFor({ base, perNode, most }: Budget, { nodes }: Circuit): number {
  return Math.min(most, base + perNode * nodes);
}

/** The netlist with its functional outputs alone. An undriven net may have any value, so it becomes an input. */
function asItIsUsed({ netlist, functional }: SelfTesting): Netlist {
  const { types, inputs, outputs } = netlist;
  const undriven = range(types.length).filter((net) => types[net] === Gate.Unknown);
  return {
    ...netlist,
    types: types.map((type) => (type === Gate.Unknown ? Gate.Input : type)),
    inputs: Int32Array.from([...inputs, ...undriven]),
    outputs: Int32Array.from(functional, (output) => outputs[output]),
    outputNames: undefined,
  };
}

function idleTies({ inputs, flipFlops }: Netlist, faults: MissionFaults): Ties {
  const columns = [...inputs, ...flipFlops].map((net, column) => [column, faults.idle[net]] as const);
  return new Map(columns.filter(([, value]) => value !== X));
}
