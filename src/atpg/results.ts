import type { Netlist } from '../../gates/netlist/netlist.ts';
import { type Patterns, patternsOf } from '../../gates/patterns/patterns.ts';
import { testShape } from '../../gates/patterns/stimulus.ts';
import {
  type Coverage,
  coverageOf,
  grade,
  type GradeOptions,
  type Grading,
} from '../../gates/simulate/grade.ts';
import { range } from '../../support/collections.ts';
import { writeCsv } from '../../support/csv.ts';
import { faultRow } from '../fault-simulation.ts';

/** The coverage is measured on the patterns as they are written. */
export interface PatternReport extends Coverage {
  readonly name: string;
  readonly patterns: number;
}

export interface Tests<Report> {
  readonly report: Report;
  readonly patterns: Patterns;
}

export interface Verdicts extends PatternReport {
  /** Proven so: the sum of the three kinds below. */
  readonly untestable: number;
  readonly redundant: number;
  /** Untestable under the ties, or without contention on a bus. */
  readonly constrained: number;
  /** Without scan: a scan test may detect them, but no sequence. */
  readonly sequential: number;
  /** Neither detected nor proven untestable. */
  readonly aborted: number;
}

export interface GeneratedTests<Report = Verdicts> extends Tests<Report> {
  /** Each fault with its status. */
  faultListCsv(): string;
}

/** The faults of each kind, by their index in the list. */
export type Proofs = Partial<Record<'redundant' | 'constrained' | 'sequential', readonly number[]>>;

export function graded(
  netlist: Netlist,
  rows: readonly Uint8Array[],
  options: GradeOptions,
): Tests<PatternReport> & { grading: Grading } {
  const { frames, frameWidth } = testShape(netlist, options.scan ?? false, options.model ?? 'stuck-at');
  const patterns = patternsOf(rows, frames * frameWidth);
  const grading = grade(netlist, patterns, options);
  return {
    patterns,
    grading,
    report: { name: netlist.name, patterns: patterns.count, ...coverageOf(grading) },
  };
}

export function withVerdicts(
  netlist: Netlist,
  rows: readonly Uint8Array[],
  proofs: Proofs,
  options: GradeOptions,
): GeneratedTests {
  const { patterns, grading, report } = graded(netlist, rows, options);
  // The first cycles, in which a bus may not be safe yet, can detect what is untestable with safe ones.
  const count = (faults: readonly number[] = []): number =>
    faults.filter((fault) => grading.firstDetection[fault] < 0).length;
  const [redundant, constrained, sequential] = [
    proofs.redundant?.length ?? 0,
    count(proofs.constrained),
    count(proofs.sequential),
  ];
  const untestable = redundant + constrained + sequential;
  return {
    patterns,
    report: {
      ...report,
      untestable,
      redundant,
      constrained,
      sequential,
      aborted: report.faults - report.detected - untestable,
    },
    faultListCsv: () => verdictsCsv(netlist, grading, proofs),
  };
}

function verdictsCsv(
  netlist: Netlist,
  grading: Grading,
  { redundant = [], constrained = [], sequential = [] }: Proofs,
): string {
  const proofs = new Map(
    Object.entries({ redundant, constrained, sequential }).flatMap(([status, faults]) =>
      faults.map((fault) => [fault, status] as const),
    ),
  );
  const rows = range(grading.faults.length).map((index) => {
    const { line, fault, status, firstPattern, element } = faultRow(netlist, grading, index);
    return [
      line,
      fault,
      status === 'detected' ? status : (proofs.get(index) ?? 'aborted'),
      firstPattern,
      element,
    ];
  });
  return writeCsv(['line', 'fault', 'status', 'firstPattern', 'element'], rows);
}
