import {
  type AtpgOptions,
  type Bounds,
  compactScanTests,
  type CompactionOptions,
  generateScanTests,
  graderFor,
} from '../gates/atpg/atpg.ts';
import type { Ties } from '../gates/atpg/circuit.ts';
import { DEFAULT_MAX_BDD_NODES, filled, type PatternFill, relaxTests } from '../gates/atpg/relax.ts';
import { TestSet } from '../gates/atpg/test-set.ts';
import type { WeightSet } from '../gates/atpg/weighted.ts';
import type { Netlist } from '../gates/netlist/netlist.ts';
import { type Patterns, patternsOf, rowsOf, writePatterns, X } from '../gates/patterns/patterns.ts';
import { readPatterns } from '../gates/patterns/read-patterns.ts';
import { testShape } from '../gates/patterns/stimulus.ts';
import { type Coverage, coverageOf, grade, type Grading } from '../gates/simulate/grade.ts';
import { indexMap, range, sum } from '../support/collections.ts';
import { writeCsv } from '../support/csv.ts';
import { fail, type Source } from '../support/diagnostics.ts';
import { suggest } from '../support/names.ts';
import { Random } from '../support/random.ts';
import { percent } from '../support/statistics.ts';
import { makeSource, plural } from '../support/text.ts';
import { faultRow } from './fault-simulation.ts';

export interface ScanOptions {
  /** Must be set if the netlist has flip-flops. */
  readonly scan?: boolean;
  /** Each as `name=0`, `name=1`, or `name=x` for an input or flip-flop that cannot be controlled. */
  readonly tie?: readonly string[];
}

/** The coverage is measured on the patterns as they are written. */
export interface PatternReport extends Coverage {
  readonly name: string;
  readonly patterns: number;
}

export interface TestAnalysis {
  /** For each test, the faults that only it detects. */
  readonly essentialFaults: readonly number[];
  /** The bits that are left after X-identification: in each test, and in each column. */
  readonly careBitsByTest: readonly number[];
  readonly careBitsByColumn: readonly number[];
}

export interface AtpgReport extends PatternReport {
  /** Proven so: `redundant` plus `constrained`. */
  readonly untestable: number;
  readonly redundant: number;
  readonly constrained: number;
  /** Neither detected nor proven untestable. */
  readonly aborted: number;
  /** Of the weighted method. */
  readonly simulatedPatterns?: number;
  readonly minimum?: Bounds & TestAnalysis & { readonly proven: boolean };
}

export interface Tests<Report> {
  readonly report: Report;
  readonly patterns: Patterns;
}

export interface GeneratedTests extends Tests<AtpgReport> {
  faultListCsv(): string;
  weightsCsv(): string;
}

export async function generateTests(
  netlist: Netlist,
  options: ScanOptions & Omit<AtpgOptions, 'ties'>,
): Promise<GeneratedTests> {
  const { set, redundant, constrained, weighted, bounds } = await generateScanTests(netlist, {
    ...options,
    ties: tiesOf(netlist, options),
  });
  const { patterns, grading, report } = graded(netlist, set.rows());
  const untestable = redundant.length + constrained.length;
  return {
    patterns,
    report: {
      ...report,
      untestable,
      redundant: redundant.length,
      constrained: constrained.length,
      aborted: report.faults - report.detected - untestable,
      simulatedPatterns: weighted?.simulated,
      minimum: bounds && { proven: bounds.lowerBound === patterns.count, ...bounds, ...analyse(set) },
    },
    faultListCsv: () => verdictsCsv(netlist, grading, { redundant, constrained }),
    weightsCsv: () => weightsCsv(netlist, weighted?.weightSets ?? []),
  };
}

export async function compactTests(
  netlist: Netlist,
  source: Source,
  options: ScanOptions & Omit<CompactionOptions, 'ties'>,
): Promise<Tests<PatternReport & { readonly before: PatternReport }>> {
  const ties = tiesOf(netlist, options);
  const rows = readTests(netlist, source, ties);
  const { patterns, report } = graded(
    netlist,
    (await compactScanTests(netlist, rows, { ...options, ties })).rows(),
  );
  return { patterns, report: { ...report, before: graded(netlist, rows).report } };
}

export interface RelaxOptions extends ScanOptions, Pick<CompactionOptions, 'seed' | 'progress'> {
  /** Default `none`. */
  readonly fill?: PatternFill;
  readonly maxNodes?: number;
}

export interface RelaxReport extends PatternReport {
  /** The share of the bits that are not needed, from 0 to 100, before any fill. */
  readonly xRatio: number;
  /** The tests whose cube is proven minimum. */
  readonly exact: number;
}

export function relaxPatterns(netlist: Netlist, source: Source, options: RelaxOptions): Tests<RelaxReport> {
  const { fill = 'none', maxNodes = DEFAULT_MAX_BDD_NODES, seed = 1, progress } = options;
  const ties = tiesOf(netlist, options);
  const grader = graderFor(netlist, ties);
  const set = new TestSet(grader, range(grader.sites.length), readTests(netlist, source, ties));
  const exact = relaxTests(set, maxNodes, progress);
  const { values } = patternsOf(set.rows(), grader.circuit.width);
  const random = new Random(seed);
  const { patterns, report } = graded(
    netlist,
    set.rows().map((cube) => filled(cube, grader.circuit.free, fill, random)),
  );
  return {
    patterns,
    report: {
      ...report,
      xRatio: percent(values.filter((value) => value === X).length, values.length),
      exact,
    },
  };
}

export function patternFile({ name, flipFlops }: Netlist, patterns: Patterns): string {
  return writePatterns(patterns, [
    `Stuck-at tests for ${name}: its inputs${flipFlops.length > 0 ? ', then its flip-flops' : ''}.`,
  ]);
}

function columnNames({ inputs, flipFlops, netNames }: Netlist): string[] {
  return [...inputs, ...flipFlops].map((net) => netNames[net]);
}

function tiesOf(netlist: Netlist, { scan, tie = [] }: ScanOptions): Ties {
  const { name, flipFlops } = netlist;
  if (flipFlops.length > 0 && !scan) {
    fail(`${name} has ${plural(flipFlops.length, 'flip-flop')}, and this needs full scan`, 'Pass --scan.');
  }
  const columns = indexMap(columnNames(netlist));
  const ties = new Map<number, number>();
  for (const item of tie.flatMap((list) => list.split(/(?<==[01xX]),/))) {
    const [, net, text] =
      /^\s*(.+)=([01xX])$/.exec(item) ?? fail(`'${item}' is not a tie`, 'Write name=0, name=1 or name=x.');
    const column =
      columns.get(net) ??
      fail(
        `${name} has no input or flip-flop '${net}'`,
        suggest(net, columns.keys(), 'kensa stats --json lists them.'),
      );
    const value = '01x'.indexOf(text.toLowerCase());
    if ((ties.get(column) ?? value) !== value) fail(`${net} is tied to two values`, 'Keep one.');
    ties.set(column, value);
  }
  return ties;
}

function readTests(netlist: Netlist, { text, file }: Source, ties: Ties): Uint8Array[] {
  const rows = rowsOf(readPatterns(makeSource(text, file), testShape(netlist, true, 'stuck-at')));
  for (const [column, value] of ties) {
    const broken = rows.findIndex((row) => row[column] !== value && row[column] !== X);
    if (broken >= 0) {
      fail(
        `test ${broken + 1} of ${file} breaks the tie of ${columnNames(netlist)[column]}`,
        'Correct the test, or the tie.',
      );
    }
    for (const row of rows) row[column] = value;
  }
  return rows;
}

function graded(netlist: Netlist, rows: readonly Uint8Array[]): Tests<PatternReport> & { grading: Grading } {
  const patterns = patternsOf(rows, netlist.inputs.length + netlist.flipFlops.length);
  const grading = grade(netlist, patterns, { scan: true });
  return {
    patterns,
    grading,
    report: { name: netlist.name, patterns: patterns.count, ...coverageOf(grading) },
  };
}

/** Leaves the set relaxed. */
function analyse(set: TestSet): TestAnalysis {
  const essentialFaults = [...set.tests].map(({ essential }) => essential.size);
  relaxTests(set, DEFAULT_MAX_BDD_NODES);
  const cares = set.rows().map((cube) => cube.map((value) => +(value !== X)));
  return {
    essentialFaults,
    careBitsByTest: cares.map(sum),
    careBitsByColumn: range(set.grader.circuit.width).map((column) => sum(cares.map((row) => row[column]))),
  };
}

function verdictsCsv(
  netlist: Netlist,
  grading: Grading,
  untestable: Record<string, readonly number[]>,
): string {
  const proofs = new Map(
    Object.entries(untestable).flatMap(([status, faults]) => faults.map((fault) => [fault, status] as const)),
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

function weightsCsv(netlist: Netlist, sets: readonly WeightSet[]): string {
  return writeCsv(
    ['patterns', ...columnNames(netlist)],
    sets.map(({ patterns, weights }) => [patterns, ...weights]),
  );
}
