import type { AtpgReport } from '../src/atpg/generate.ts';
import {
  benchmarkPath,
  circuitPath,
  DESIGNS,
  examplePath,
  kensa,
  printTable,
  type Row,
  skipped,
  withMeans,
  withTotal,
} from './run.ts';

const CIRCUITS = ['s298', 's344', 's820', 's832', 's1196', 's1238', 's1488', 's1494'];

function atpg(path: string, ...flags: string[]): ReturnType<typeof kensa<AtpgReport>> {
  return kensa<AtpgReport>('atpg', path, '-o', 'sequence.pat', ...flags);
}

export function benchSequences(): void {
  const header = [
    'circuit',
    'faults',
    'detected',
    '%',
    'untestable',
    'aborted',
    'cycles',
    'seconds',
    'peak MB',
  ];
  const row = (name: string, path: string): Row => {
    const { json, seconds, megabytes } = atpg(path);
    const { faults, detected, coverage, untestable, aborted, patterns } = json;
    return [name, faults, detected, coverage, untestable, aborted, patterns, seconds, Math.round(megabytes)];
  };
  printTable(
    'Designs, through their ports',
    header,
    DESIGNS.map((design) => row(design, examplePath(design))),
  );
  if (!benchmarkPath('s298.bench')) return skipped('sequences for netlists', 'KENSA_BENCHMARKS');
  const rows = CIRCUITS.map((circuit) => row(circuit, circuitPath(circuit)));
  printTable('Netlists, from an unknown state', header, withTotal(rows, [1, 2, 4, 5]));
}

export function benchExpansions(): void {
  const methods = ['flat', 'functional', 'block'];
  const rows = DESIGNS.map((design) => [
    design,
    ...methods.flatMap((method) => {
      const { json, seconds } = atpg(examplePath(design), '--method', method);
      return [json.coverage, seconds];
    }),
  ]);
  printTable(
    'Each method alone',
    ['design', ...methods.flatMap((method) => [`${method}: %`, 'seconds'])],
    withMeans(rows),
  );
  const savings = DESIGNS.map((design) => {
    const { json } = atpg(examplePath(design), '--method', 'functional', '--cnf', 'good-only');
    const { tried, confirmed, clauses, exactClauses, bytes, exactBytes } = json.savings!;
    return [
      design,
      tried,
      confirmed,
      Math.round(clauses / tried),
      Math.round(exactClauses / tried),
      Math.round(bytes / 1000),
      Math.round(exactBytes / 1000),
    ];
  });
  printTable(
    'Without the faulty circuit',
    ['design', 'formulas', 'confirmed', 'clauses each', 'exact', 'kB of the largest', 'exact'],
    savings,
  );
}
