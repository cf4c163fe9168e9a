import { readFileSync } from 'node:fs';
import type { Coverage } from '../gates/simulate/grade.ts';
import { mean } from '../support/statistics.ts';
import {
  benchmarkPath,
  kensa,
  MAIN,
  medianOf,
  medianRun,
  plainRun,
  printTable,
  scratchFile,
  skipped,
  type Timed,
  timed,
} from './run.ts';
import { range } from '../support/collections.ts';

const SEQUENTIAL = ['s13207', 's15850', 's38417', 's38584', 'b14', 'b15'];
/** The programs take turns, so that both meet the same state of the machine. */
const ROUNDS = 5;

export function benchFaultSimulation(): void {
  if (!benchmarkPath('b17.bench')) return skipped('fault simulation', 'KENSA_BENCHMARKS');
  const hope = process.env.HOPE;
  if (!hope) skipped('the comparison with HOPE', 'HOPE');
  const rows = SEQUENTIAL.map((circuit) => {
    const [netlist, patterns] = ['bench', 'pat'].map((extension) =>
      benchmarkPath(`${circuit}.${extension}`)!,
    );
    const run = (...flags: string[]): ReturnType<typeof kensa<Coverage>> =>
      plainRun<Coverage>(MAIN, 'faultsim', netlist, '--patterns', patterns, '--init', '0', ...flags);
    const rounds = range(ROUNDS).map(() => {
      const all = run();
      return {
        all,
        one: run('--jobs', '1'),
        peer: hope ? [runHope(hope, netlist, patterns, all.json.detected)] : [],
      };
    });
    const all = medianOf(rounds.map((round) => round.all));
    const one = medianOf(rounds.map((round) => round.one));
    const peer: Timed | undefined = medianOf(rounds.flatMap((round) => round.peer));
    return [
      circuit,
      all.json.faults,
      all.json.detected,
      one.seconds,
      all.seconds,
      peer?.seconds,
      peer && peer.seconds / all.seconds,
    ];
  });
  const ratio = hope ? Math.exp(mean(rows.map((row) => Math.log(Number(row[6]))))) : undefined;
  const header = [
    'circuit',
    'faults',
    'detected',
    'seconds, one thread',
    'seconds',
    'HOPE: seconds',
    'times as fast',
  ];
  printTable('1,000 cycles from state 0, median of five', header, [
    ...rows,
    ['geometric mean', '', '', '', '', '', ratio],
  ]);
  const scan = kensa<Coverage>('faultsim', benchmarkPath('b17.bench')!, '--scan', '--random', 100_000);
  printTable('100,000 scan patterns on b17', ['coverage %', 'seconds'], [[scan.json.coverage, scan.seconds]]);
  const small = medianRun(21, () => plainRun(MAIN, 'faultsim', benchmarkPath('c17.bench')!, '--random', 100));
  const bare = medianRun(21, () => timed(process.execPath, [scratchFile('empty.js', '')]));
  printTable(
    'Start-up, median of 21',
    ['s for c17', 's for bare node', 'difference'],
    [[small.seconds, bare.seconds, small.seconds - bare.seconds]],
  );
}

function runHope(program: string, netlist: string, patterns: string, detected: number): Timed {
  const numbered = readFileSync(patterns, 'utf8')
    .trim()
    .split('\n')
    .map((row, index) => `${index + 1}: ${row}\n`);
  // HOPE writes beside the netlist, and has little room for a path.
  scratchFile('hope.bench', readFileSync(netlist, 'utf8'));
  scratchFile('hope.test', numbered.join(''));
  const run = timed(program, ['-0', '-t', 'hope.test', 'hope.bench'], true);
  const theirs = Number(/Number of detected faults\s*:\s*(\d+)/.exec(run.stdout)?.[1]);
  if (theirs !== detected) {
    throw new Error(`HOPE detects ${theirs} faults of ${netlist}, and Kensa ${detected}`);
  }
  return run;
}
