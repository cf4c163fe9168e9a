import { compactScanTests, type CompactionOptions, graderFor } from '../../gates/atpg/atpg.ts';
import type { Ties } from '../../gates/atpg/circuit.ts';
import { DEFAULT_MAX_BDD_NODES, filled, type PatternFill, relaxTests } from '../../gates/atpg/relax.ts';
import { TestSet } from '../../gates/atpg/test-set.ts';
import type { Netlist } from '../../gates/netlist/netlist.ts';
import { patternsOf, rowsOf, X } from '../../gates/patterns/patterns.ts';
import { readPatterns } from '../../gates/patterns/read-patterns.ts';
import { testShape } from '../../gates/patterns/stimulus.ts';
import { findContention } from '../../gates/simulate/contention.ts';
import { range } from '../../support/collections.ts';
import { fail, type Source } from '../../support/diagnostics.ts';
import { Random } from '../../support/random.ts';
import { percent } from '../../support/statistics.ts';
import { makeSource } from '../../support/text.ts';
import { columnNames, requireScan, type ScanOptions, tiesOf } from './columns.ts';
import { graded, type PatternReport, type Tests } from './results.ts';

const SCAN = { scan: true };

export async function compactTests(
  netlist: Netlist,
  source: Source,
  options: ScanOptions & Omit<CompactionOptions, 'ties'>,
): Promise<Tests<PatternReport & { readonly before: PatternReport }>> {
  const { ties, rows } = readTests(netlist, source, options);
  const set = await compactScanTests(netlist, rows, { ...options, ties });
  const { patterns, report } = graded(netlist, set.rows(), SCAN);
  return { patterns, report: { ...report, before: graded(netlist, rows, SCAN).report } };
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
  const { ties, rows } = readTests(netlist, source, options);
  const grader = graderFor(netlist, ties);
  const set = new TestSet(grader, range(grader.sites.length), rows);
  // A test that is all X could turn on two drivers.
  const exact = relaxTests(set, maxNodes, netlist.buses !== undefined, progress);
  const { values } = patternsOf(set.rows(), grader.circuit.width);
  const random = new Random(seed);
  const filledRows = set.rows().map((cube) => filled(cube, grader.circuit.free, fill, random));
  const { patterns, report } = graded(netlist, filledRows, SCAN);
  const xRatio = percent(values.filter((value) => value === X).length, values.length);
  return { patterns, report: { ...report, xRatio, exact } };
}

function readTests(
  netlist: Netlist,
  { text, file }: Source,
  options: ScanOptions,
): { ties: Ties; rows: Uint8Array[] } {
  requireScan(netlist, options);
  const ties = tiesOf(netlist, options);
  const shape = testShape(netlist, true, 'stuck-at');
  const patterns = readPatterns(makeSource(text, file), shape);
  const rows = rowsOf(patterns);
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
  const first = findContention(netlist, patterns, shape)?.first;
  if (first) {
    fail(
      `test ${first.pattern} of ${file} can turn on two drivers of ${first.bus}`,
      'Correct the test, or remove it.',
    );
  }
  return { ties, rows };
}
