import { readFileSync } from 'node:fs';
import { DEFAULT_TEST_CYCLES } from '../rtl/search/options.ts';
import type { FlowReport } from '../src/flow/report.ts';
import { loadDesign } from '../src/inputs/designs.ts';
import { writeVerilog } from '../rtl/verilog/module.ts';
import { loadModule } from '../src/inputs/modules.ts';
import { mean } from '../support/statistics.ts';
import { countText } from '../support/text.ts';
import { fullScanTests } from './full-scan.ts';
import { DESIGNS, examplePath, HARD_DESIGNS, kensa, MORE_DESIGNS, printTable, withMeans } from './run.ts';
import { cached } from '../support/collections.ts';

const LONG_SCAN_TEST = 8192;

const flows = new Map<string, ReturnType<typeof kensa<FlowReport>>>();

function flowOf(design: string, flags = ''): ReturnType<typeof kensa<FlowReport>> {
  return cached(flows, `${design} ${flags}`, () =>
    kensa<FlowReport>('flow', examplePath(design), '-o', 'out', ...flags.split(' ').filter(Boolean)),
  );
}

export function benchFlow(): void {
  for (const designs of [DESIGNS, [...HARD_DESIGNS, 'alu'], MORE_DESIGNS]) {
    const rows = designs.map((design) => {
      const { json, seconds, megabytes } = flowOf(design);
      const { cycles, testCoverage, mission, area, overhead, stuckAt, estimate } = json;
      const coverages = [
        testCoverage.stuckAt,
        testCoverage.transition,
        mission.stuckAt,
        mission.testLogic,
        stuckAt,
      ].map(({ coverage }) => coverage);
      const areas = [area.design, area.added, overhead].map(Math.round);
      return [design, cycles, ...coverages, estimate.stuckAt, ...areas, seconds, Math.round(megabytes)];
    });
    const coverages = [
      'stuck-at %',
      'transition %',
      'mission stuck-at %',
      'test logic %',
      'circuit under test %',
      'its estimate %',
    ];
    printTable(
      'flow, with default flags',
      ['design', 'cycles', ...coverages, 'area', 'added area', 'overhead %', 'seconds', 'peak MB'],
      withMeans(rows),
    );
  }
}

export async function benchFullScan(): Promise<void> {
  const rows = [];
  for (const name of [...DESIGNS, ...HARD_DESIGNS, 'alu']) {
    const { cycles, testCoverage, area } = flowOf(name).json;
    const file = examplePath(name);
    const design = await loadDesign({ file, text: readFileSync(file, 'utf8') });
    // As a module, the design has its controller's state among its registers.
    const module = await loadModule([{ file: `${design.name}.v`, text: writeVerilog(design) }], {});
    const [short, long] = await fullScanTests(module.design, [DEFAULT_TEST_CYCLES, LONG_SCAN_TEST]);
    const own = [
      cycles,
      testCoverage.stuckAt.coverage,
      testCoverage.transition.coverage,
      Math.round(area.added),
    ];
    rows.push([
      name,
      ...own,
      short.stuckAt,
      short.transition,
      long.stuckAt,
      long.transition,
      Math.round(short.added),
    ]);
  }
  const scan = [DEFAULT_TEST_CYCLES, LONG_SCAN_TEST].flatMap((cycles) => [
    `scan, ${countText(cycles)} cycles: stuck-at %`,
    'transition %',
  ]);
  printTable(
    'Beside full scan',
    ['design', 'cycles', 'stuck-at %', 'transition %', 'added area', ...scan, 'scan: added area'],
    withMeans(rows),
  );
}

const PLAIN = '--effort low';

/** The first runs its sequence once, as the papers do. */
const STEPS: [name: string, flags: (design: string) => string][] = [
  [
    'the papers: left-edge, 2-4 once, random fill',
    (design) => `${PLAIN} --binding left-edge -n 2 -k 4 --fill random --test-cycles ${onePass(design)}`,
  ],
  ['testable binding, a covering sequence replayed: `--effort low`', () => PLAIN],
  [
    'a searched test with that ROM, without test points',
    () => '--extra-sequences --observe 0 --control-points 0',
  ],
  ['a random walk in place of the ROM', () => '--observe 0 --control-points 0'],
  ['with observation points', () => '--control-points 0'],
  ['with control points too: the default', () => ''],
];

function onePass(design: string): number {
  return (
    1 +
    kensa<{ length: number }>('sequence', examplePath(design), '--binding', 'left-edge', '-n', 2, '-k', 4)
      .json.length
  );
}

export function benchSteps(): void {
  const rows = STEPS.map(([name, flags]) => {
    const reports = [...DESIGNS, ...HARD_DESIGNS].map((design) => flowOf(design, flags(design)).json);
    const stuckAt = reports.map((report) => report.testCoverage.stuckAt.coverage);
    const means = [
      (r: FlowReport) => r.testCoverage.transition.coverage,
      (r: FlowReport) => r.area.added,
    ].map((read) => mean(reports.map(read)));
    return [
      name,
      Math.round(mean(reports.map(({ cycles }) => cycles))),
      mean(stuckAt),
      Math.min(...stuckAt),
      ...means,
    ];
  });
  printTable(
    'What each step adds',
    ['step', 'cycles', 'stuck-at %', 'least stuck-at %', 'transition %', 'added area'],
    rows,
  );
}
