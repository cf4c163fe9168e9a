import { fileURLToPath } from 'node:url';
import type { XfillResult } from '../rtl/xfill/xfill.ts';
import type { FlowReport } from '../src/flow/report.ts';
import { mean } from '../support/statistics.ts';
import { DESIGNS, examplePath, kensa, printTable, timed, withMeans } from './run.ts';

const REPORT_TIMER = fileURLToPath(new URL('report-time.js', import.meta.url));

function flowOf(design: string, flags = ''): ReturnType<typeof kensa<FlowReport>> {
  return kensa<FlowReport>('flow', examplePath(design), '-o', 'out', ...flags.split(' ').filter(Boolean));
}

export function benchFlow(): void {
  const rows = DESIGNS.map((design) => {
    const { json, seconds, megabytes } = flowOf(design);
    const { yosys } = flowOf(design, '--synthesis yosys').json;
    const { gates, cycles, stuckAt, transition, aliased, overhead } = json;
    return [
      design,
      gates,
      cycles,
      stuckAt.coverage,
      transition.coverage,
      yosys?.stuckAt.coverage,
      aliased.length,
      overhead,
      seconds,
      Number(timed(process.execPath, [REPORT_TIMER, examplePath(design)]).stdout),
      Math.round(megabytes),
    ];
  });
  const header = [
    'design',
    'gates',
    'cycles',
    'stuck-at %',
    'transition %',
    'stuck-at % on Yosys',
    'aliased',
    'overhead %',
    's',
    's of it for the report',
    'MB',
  ];
  printTable('flow, with default flags', header, withMeans(rows));
}

const PLAIN = '--effort low';
const NO_SEARCH_BUT = '--resets 0 --lfsr-seed 1 --phases 1 --no-trim';

/** Each step keeps those before it. The first runs its sequence once, as the papers do. */
const STEPS: [name: string, flags: (design: string) => string][] = [
  [
    'the papers: left-edge, 2-4 once, random fill',
    (design) => `${PLAIN} --binding left-edge -n 2 -k 4 --fill random --test-cycles ${onePass(design)}`,
  ],
  ['replayed for 1,024 cycles', () => `${PLAIN} --binding left-edge --fill random`],
  ['testable binding', () => `${PLAIN} --fill random`],
  ['choice of k, and extra sequences', () => `${NO_SEARCH_BUT} --fill random`],
  ['optimised fill', () => NO_SEARCH_BUT],
  ['weighted phases', () => '--resets 0 --lfsr-seed 1 --no-trim'],
  ['resets, seed and trimming: the default', () => ''],
  ['with `--observe 8`', () => '--observe 8'],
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
    const reports = DESIGNS.map((design) => flowOf(design, flags(design)).json);
    const stuckAt = reports.map((report) => report.stuckAt.coverage);
    const means = [(r: FlowReport) => r.transition.coverage, (r: FlowReport) => r.overhead].map((read) =>
      mean(reports.map(read)),
    );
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
    ['step', 'cycles', 'stuck-at %', 'least stuck-at %', 'transition %', 'overhead %'],
    rows,
  );
}

function xfillOf(design: string, flags: string): ReturnType<typeof kensa<XfillResult>> {
  return kensa<XfillResult>('xfill', examplePath(design), ...flags.split(' '));
}

const COVERINGS = [
  ['1-1', '-n 1 -k 1'],
  ['2-4', '-n 2 -k 4'],
];

export function benchXfill(): void {
  const rows = COVERINGS.flatMap(([name, covering]) =>
    DESIGNS.map((design) => {
      const random = xfillOf(design, `${covering} --method random`);
      const [area, best] = ['area', 'optimize'].map(
        (method) => xfillOf(design, `${covering} --method ${method}`).json,
      );
      const { mean: typical, max } = random.json.distribution!.efrt;
      const areas = [area, random.json, best].map(({ controllerArea }) => Math.round(controllerArea));
      return [
        design,
        name,
        best.dontCares,
        area.efrt,
        typical,
        max,
        best.efrt,
        areas.join(' / '),
        random.seconds,
      ];
    }),
  );
  const header = [
    'design',
    'n-k',
    'X values',
    'area',
    'random: mean',
    'random: best',
    'optimize',
    'controller: area / best random / optimize',
    's for 10,000',
  ];
  printTable('EFRT by fill', header, rows);
}

export function benchEstimates(): void {
  for (const [name, covering] of COVERINGS) {
    const rows = DESIGNS.map((design) => {
      const { samples, correlation } = xfillOf(design, `${covering} --method random --correlate 30`).json;
      const errors = (['efrt', 'estimate'] as const).map((key) =>
        mean(samples.map((sample) => Math.abs(sample[key] - sample.stuckAt))),
      );
      const { testableRatio, executions, efrt, estimate } = correlation!;
      return [
        design,
        mean(samples.map(({ stuckAt }) => stuckAt)),
        ...errors,
        ...[testableRatio, executions, efrt, estimate].map((r) => r.stuckAt),
      ];
    });
    const header = [
      'design',
      'stuck-at %',
      'error: EFRT',
      'error: traced',
      'r: ratio',
      'r: executions',
      'r: EFRT',
      'r: traced',
    ];
    printTable(`Estimates against stuck-at coverage, 30 fills at ${name}`, header, withMeans(rows));
  }
  const rows = DESIGNS.map((design) => {
    const { stuckAt, efrt, estimate } = flowOf(design).json;
    return [
      design,
      stuckAt.coverage,
      Math.abs(efrt - stuckAt.coverage),
      Math.abs(estimate.stuckAt - stuckAt.coverage),
    ];
  });
  printTable(
    'Estimates for the default flow',
    ['design', 'stuck-at %', 'error: EFRT', 'error: traced'],
    withMeans(rows),
  );
}
