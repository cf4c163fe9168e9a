import type { Netlist } from '../../gates/netlist/netlist.ts';
import type { Patterns } from '../../gates/patterns/patterns.ts';
import {
  type Coverage,
  coverageOf,
  grade,
  type GradeOptions,
  type Grading,
} from '../../gates/simulate/grade.ts';
import { writeCsv } from '../../support/csv.ts';
import { type FaultRow, faultRows } from '../fault-simulation.ts';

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
  patterns: Patterns,
  options: GradeOptions,
): Tests<PatternReport> & { grading: Grading } {
  const grading = grade(netlist, patterns, options);
  return {
    patterns,
    grading,
    report: { name: netlist.name, patterns: patterns.count, ...coverageOf(grading) },
  };
}

export function withVerdicts(
  netlist: Netlist,
  patterns: Patterns,
  proofs: Proofs,
  options: GradeOptions,
): GeneratedTests {
  const { grading, report } = graded(netlist, patterns, options);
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
    faultListCsv: () => verdictsCsv(faultRows(netlist, grading), proofs),
  };
}

export function verdictsCsv(
  faultList: readonly FaultRow[],
  { redundant = [], constrained = [], sequential = [] }: Proofs,
): string {
  const proofs = new Map(
    Object.entries({ redundant, constrained, sequential }).flatMap(([status, faults]) =>
      faults.map((fault) => [fault, status] as const),
    ),
  );
  const rows = faultList.map(({ line, fault, status, firstPattern, element }, index) => [
    line,
    fault,
    status === 'detected' ? status : (proofs.get(index) ?? 'aborted'),
    firstPattern,
    element,
  ]);
  return writeCsv(['line', 'fault', 'status', 'firstPattern', 'element'], rows);
}
