import type { Netlist } from '../../netlist/netlist.ts';
import { type Targets, targetsOf } from '../../simulate/latches.ts';
import { compile, faultSite } from '../../simulate/program.ts';
import { type InitialState, SequentialSimulator } from '../../simulate/sequential.ts';
import { busLiterals } from '../bus-guard.ts';
import { type Circuit, circuitOf, type Ties } from '../circuit.ts';
import { columnLiteral, Frame } from '../frame.ts';
import type { Tools } from '../generate.ts';

/** An input that alone sets this share of the flip-flops is taken for a reset. */
const RESET_SHARE = 0.3;

/** A circuit without scan, and the faulty machines that a sequence is to tell from it. A target is named by its index. */
export interface Subject {
  readonly netlist: Netlist;
  readonly program: Circuit;
  readonly init: InitialState;
  /** Whether no flip-flop is known at power-on. */
  readonly startsUnknown: boolean;
  readonly targets: Targets;
  readonly sites: Int32Array;
  readonly ties: Ties;
  /** The vector that holds only the ties. */
  readonly blank: Uint8Array;
  /** The inputs that are not tied. */
  readonly free: readonly number[];
  /** For each input that looks like a reset, the value that resets. This only guides the searches. */
  readonly resets: ReadonlyMap<number, number>;
  /** For each bus, the literals that enable its drivers. */
  readonly buses: readonly (readonly number[])[];
}

/** What the searches for a sequence share. */
export interface SequenceKit extends Omit<Tools, 'conflicts'> {
  readonly subject: Subject;
}

export function subjectOf(netlist: Netlist, faults: Int32Array, init: InitialState, ties: Ties): Subject {
  const program = circuitOf(compile(netlist), ties);
  const startsUnknown = init === 'x' && !program.initial;
  const targets = targetsOf(program, faults, startsUnknown ? netlist.latches : undefined);
  const free = [...program.free].filter((column) => column < program.inputs);
  return {
    netlist,
    program,
    init,
    startsUnknown,
    targets,
    ties,
    blank: program.blank.slice(0, program.inputs),
    sites: targets.faults.map((fault) => faultSite(program, fault)),
    free,
    resets: findResets(program, free),
    buses: busLiterals(netlist, program),
  };
}

function findResets(circuit: Circuit, inputs: readonly number[]): Map<number, number> {
  const { nodes, flipFlops } = circuit;
  const frame = new Frame(circuit);
  const known = (): number => frame.values.subarray(nodes - flipFlops, nodes).filter(Boolean).length;
  const least = known() + Math.max(2, RESET_SHARE * flipFlops);
  const resets = new Map<number, number>();
  for (const column of inputs) {
    const [low, high] = [0, 1].map((value) => {
      frame.assign(columnLiteral(column, value));
      frame.propagate();
      const count = known();
      frame.revert();
      return count;
    });
    if (Math.max(low, high) >= least && low !== high) resets.set(column, +(high > low));
  }
  return resets;
}

export function simulatorFor({ program, targets, init }: Subject): SequentialSimulator {
  return new SequentialSimulator(program, targets.faults, { model: 'stuck-at', init, detections: 1 });
}
