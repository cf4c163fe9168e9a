import { join } from 'node:path';
import type { DesignStats } from '../rtl/testability/stats.ts';
import {
  chainBench,
  largeBench,
  largeGraph,
  largeLibrary,
  largeMachine,
  longFunction,
  manyProducts,
} from './generated.ts';
import { OVERSIZED } from './oversized.ts';
import { examplePath, kensa, printTable, refusal, type Row, SCRATCH, scratchFile } from './run.ts';

/** A job, its usual size, and its arguments at any size. */
const JOBS: readonly [string, number, (size: number) => (string | number)[]][] = [
  ['`flow`: operations', 30, (size) => ['flow', scratchFile('wide.c', longFunction(size)), '-o', 'out']],
  [
    '`flow` of `pid.c`: test cycles',
    1024,
    (size) => ['flow', examplePath('pid'), '--test-cycles', size, '-o', 'out'],
  ],
  ['`testability` of a design file: states', 100, (size) => ['testability', designOf(size)]],
  [
    '`xfill` of `pid.c`: random fills',
    10_000,
    (size) => ['xfill', examplePath('pid'), '--method', 'random', '--trials', size],
  ],
  [
    '`schedule`: nodes',
    1500,
    (size) => ['schedule', scratchFile('g.dot', largeGraph(size)), '--units', 'mul=4,alu=8'],
  ],
  [
    '`sequence -k 2`: states',
    200,
    (size) => ['sequence', scratchFile('m.kiss2', largeMachine(size)), '-k', 2],
  ],
  [
    '`stats`: cells of a library',
    1000,
    (size) => ['stats', scratchFile('c.v', ONE_CELL), '--liberty', scratchFile('c.lib', largeLibrary(size))],
  ],
  [
    '`faultsim` of `pid.c`: lines of patterns',
    100_000,
    (size) => ['faultsim', examplePath('pid'), '--scan', '--patterns', patternsOf(size)],
  ],
];
const ONE_CELL = 'module top(input a, b, c, output y); C0 u(a, b, c, y); endmodule';

function designOf(operations: number): string {
  kensa('synth', scratchFile('wide.c', longFunction(operations)), '-o', '.');
  return 'wide.yaml';
}

function patternsOf(count: number): string {
  kensa('faultsim', examplePath('pid'), '--scan', '--random', count, '--save-patterns', 'many.pat');
  return 'many.pat';
}

export function benchTenfold(): void {
  const rows = JOBS.map(([job, usual, argumentsAt]) => {
    const runs = [usual, 10 * usual].map((size) => ({ size, ...kensa(...argumentsAt(size)) }));
    return [job, ...runs.flatMap(({ size, seconds, megabytes }) => [size, seconds, Math.round(megabytes)])];
  });
  printTable(
    'Ten times the usual size',
    ['job', 'usual', 'seconds', 'peak MB', 'tenfold', 'seconds', 'peak MB'],
    rows,
  );
}

export function benchScale(): void {
  const row = (name: string, ...args: (string | number)[]): Row => {
    const { seconds, megabytes } = kensa(...args);
    return [name, seconds, Math.round(megabytes)];
  };
  const large = scratchFile('large.bench', largeBench(1_000_000));
  const chain = scratchFile('chain.bench', chainBench(100_000));
  for (const copy of ['large.blif', 'large.v']) kensa('convert', large, '-o', copy);
  printTable(
    'Large netlists',
    ['job', 'seconds', 'peak MB'],
    [
      ...['bench', 'blif', 'v'].map((extension) =>
        row(`\`stats\` of a million gates, .${extension}`, 'stats', `large.${extension}`),
      ),
      row('`faultsim` of them, 128 scan patterns', 'faultsim', large, '--scan', '--random', 128),
      row('`faultsim` of a chain 100,000 deep, 1,000 patterns', 'faultsim', chain, '--random', 1000),
    ],
  );
}

export function benchFlowSize(): void {
  const rows = [5, 10, 20].map((count) => {
    const args = [scratchFile('wide.c', manyProducts(count)), '--units', `mul=${count}`, '-o', 'out'];
    const { seconds, megabytes } = kensa('flow', ...args);
    return [count, kensa<DesignStats>('synth', ...args).json.gates, seconds, Math.round(megabytes)];
  });
  printTable('`flow` by size', ['multipliers', 'gates', 'seconds', 'peak MB'], rows);
}

export function benchRefusals(): void {
  const rows = OVERSIZED.map(({ what, file, command, message, write }) => {
    write(join(SCRATCH, file));
    const [name, ...flags] = command.split(' ');
    const { seconds, megabytes, stderr } = refusal(name, file, ...flags);
    if (!message.test(stderr)) throw new Error(`${what} is refused for another reason: ${stderr}`);
    return [what, seconds, Math.round(megabytes)];
  });
  printTable('Refusals', ['input', 'seconds', 'peak MB'], rows);
}
