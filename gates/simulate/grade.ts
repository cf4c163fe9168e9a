import { percent } from '../../support/statistics.ts';
import { type FaultModel, listFaults } from '../faults/faults.ts';
import type { Netlist } from '../netlist/netlist.ts';
import type { Patterns } from '../patterns/patterns.ts';
import type { Verdicts } from './fault-table.ts';
import { compile } from './program.ts';
import { type InitialState, SequentialSimulator } from './sequential.ts';

export interface GradeOptions {
  /** Default `stuck-at`. */
  readonly model?: FaultModel;
  /** Default `x`. */
  readonly init?: InitialState;
  /** Detections are counted up to this number. Default 1. */
  readonly detections?: number;
  /** Default: every fault of the model. */
  readonly faults?: Int32Array;
}

export interface Grading extends Verdicts {
  readonly model: FaultModel;
  readonly faults: Int32Array;
  /** The effort that it took, in gate evaluations. */
  readonly work: number;
}

export interface Coverage {
  readonly faults: number;
  readonly detected: number;
  /** Not detected, but X at an output where the fault-free value is known. */
  readonly potential: number;
  /** Detected over all faults, from 0 to 100. */
  readonly coverage: number;
}

export function grade(netlist: Netlist, patterns: Patterns, options: GradeOptions = {}): Grading {
  const { model = 'stuck-at', init = 'x', detections = 1, faults = listFaults(netlist, model) } = options;
  const simulator = new SequentialSimulator(compile(netlist), faults, { model, init, detections });
  simulator.apply(patterns);
  return { ...simulator.verdicts(), model, faults, work: simulator.work };
}

export function coverageOf({ firstDetection, potential }: Verdicts): Coverage {
  const faults = firstDetection.length;
  const detected = firstDetection.filter((first) => first >= 0).length;
  const unsure = potential.filter((flag, index) => flag && firstDetection[index] < 0).length;
  return { faults, detected, potential: unsure, coverage: percent(detected, faults) };
}
