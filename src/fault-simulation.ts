import { faultKind, type FaultModel, lineName, originOfFault } from '../gates/faults/faults.ts';
import type { Netlist } from '../gates/netlist/netlist.ts';
import { readPatterns } from '../gates/patterns/read-patterns.ts';
import { type Stimulus, testShape } from '../gates/patterns/stimulus.ts';
import { type Contention, findContention } from '../gates/simulate/contention.ts';
import {
  type Coverage,
  coverageCurve,
  coverageOf,
  gradeInThreads,
  type GradeOptions,
  type Grading,
  type Threading,
} from '../gates/simulate/grade.ts';
import { writeCsv } from '../support/csv.ts';
import { fail, type Source, type Warn } from '../support/diagnostics.ts';
import { percent } from '../support/statistics.ts';
import { makeSource, plural } from '../support/text.ts';

export interface FaultSimulationOptions extends Omit<GradeOptions, 'faults'>, Threading {
  /** A pattern file. Give either this or `random`. */
  readonly patterns?: Source;
  /** This many uniform patterns. */
  readonly random?: number;
  /** Default 1. */
  readonly seed?: number;
  readonly warn?: Warn;
}

export interface FaultSimulationReport extends Coverage {
  readonly name: string;
  readonly model: FaultModel;
  readonly patterns: number;
  /** At index i, the faults that are detected more than i times. */
  readonly detections: readonly number[];
  /** If the netlist has a bus with several drivers. */
  readonly contention?: Contention;
}

export interface FaultSimulation {
  readonly report: FaultSimulationReport;
  readonly grading: Grading;
  readonly stimulus: Stimulus;
}

export interface FaultSimulationResult extends FaultSimulationReport {
  /** Each fault with its verdict. Made on demand, as there may be millions. */
  listFaults(): FaultRow[];
}

/** Grades a pattern file, or random patterns, on a netlist. */
export async function simulateFaults(
  netlist: Netlist,
  options: FaultSimulationOptions,
): Promise<FaultSimulationResult> {
  const { report, grading } = await runFaultSimulation(netlist, options);
  return { ...report, listFaults: () => faultRows(netlist, grading) };
}

export async function runFaultSimulation(
  netlist: Netlist,
  options: FaultSimulationOptions,
): Promise<FaultSimulation> {
  const { patterns, random, seed = 1, scan = false, model = 'stuck-at', detections = 1 } = options;
  if ((patterns === undefined) === (random === undefined)) {
    fail('there must be one source of patterns', 'Pass --patterns FILE or --random N.');
  }
  const shape = testShape(netlist, scan, model);
  const stimulus = patterns
    ? readPatterns(makeSource(patterns.text, patterns.file), shape)
    : { shape, count: random ?? 0, seed };
  const [grading] = await gradeInThreads(netlist, stimulus, [options], options);
  const contention = findContention(netlist, stimulus, shape, options.init);
  if (contention) warnOfContention(contention, options.warn);
  const atLeast = new Array<number>(detections + 1).fill(0);
  for (const count of grading.detections) atLeast[count]++;
  for (let count = detections; count > 0; count--) atLeast[count - 1] += atLeast[count];
  return {
    report: {
      name: netlist.name,
      model,
      patterns: stimulus.count,
      ...coverageOf(grading),
      detections: atLeast.slice(1),
      contention,
    },
    grading,
    stimulus,
  };
}

function warnOfContention({ certain, possible, first }: Contention, warn?: Warn): void {
  if (!first) return;
  const harm =
    certain > 0
      ? `on in ${plural(certain, 'pattern')}`
      : `that an X may leave on in ${plural(possible, 'pattern')}`;
  warn?.({
    message: `a bus has two drivers ${harm}; first ${first.bus}, in pattern ${first.pattern}`,
    remedy: 'Contention can damage a device. kensa atpg writes tests without it.',
  });
}

export interface FaultRow {
  readonly line: string;
  readonly fault: string;
  readonly status: 'detected' | 'potential' | 'undetected';
  /** Counted from 1. */
  readonly firstPattern?: number;
  readonly detections: number;
  /** Of a lowered design; for a netlist, its name. */
  readonly element: string;
}

export function faultRow(
  netlist: Netlist,
  { faults, model, firstDetection, potential, detections }: Grading,
  index: number,
): FaultRow {
  const detected = firstDetection[index] >= 0;
  return {
    line: lineName(netlist, faults[index] >> 1),
    fault: faultKind(faults[index], model),
    status: detected ? 'detected' : potential[index] ? 'potential' : 'undetected',
    firstPattern: detected ? firstDetection[index] + 1 : undefined,
    detections: detections[index],
    element: originOfFault(netlist, faults[index]),
  };
}

function faultRows(netlist: Netlist, grading: Grading): FaultRow[] {
  return Array.from(grading.faults, (_, index) => faultRow(netlist, grading, index));
}

export function faultListCsv(netlist: Netlist, grading: Grading): string {
  const columns = ['line', 'fault', 'status', 'firstPattern', 'detections', 'element'] as const;
  const rows = faultRows(netlist, grading);
  return writeCsv(
    columns,
    rows.map((row) => columns.map((column) => row[column])),
  );
}

export function curveCsv(grading: Grading): string {
  const rows = coverageCurve(grading).map(({ pattern, detected }) => [
    pattern + 1,
    detected,
    percent(detected, grading.faults.length),
  ]);
  return writeCsv(['patterns', 'detected', 'coverage'], rows);
}
