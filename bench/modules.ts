import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { ClockingError } from '../rtl/import/elaboration.ts';
import type { ModuleReport } from '../src/flow/module-report.ts';
import { isVerilogFile, isVhdlFile, loadModule } from '../src/inputs/modules.ts';
import type { Source } from '../support/diagnostics.ts';
import { fullScanTests } from './full-scan.ts';
import { kensa, printTable, type Row, SCRATCH, skipped, withMeans } from './run.ts';
import { unchangedLines } from './unchanged-lines.ts';

const SCAN_CYCLES = 8192;
const HEADER = [
  'from',
  'module',
  'written',
  'lines unchanged %',
  'area',
  'cycles',
  'stuck-at %',
  'transition %',
  'mission stuck-at %',
  'added area',
  'period, times',
  'under a simulator',
  'not proven equal',
  'seconds',
  'peak MB',
  'scan: stuck-at %',
  'scan: added area',
];

/** One row of a list. Its paths are absolute. */
interface ListedModule {
  readonly from: string;
  readonly top: string;
  readonly files: readonly string[];
  readonly includes: readonly string[];
  readonly parameters: readonly string[];
}

/** Other people's Verilog: each module is given a self-test, which is run under a simulator and set beside full scan. */
export async function benchModules(): Promise<void> {
  const { KENSA_CORPUS: root, KENSA_RTL_LIST: list } = process.env;
  if (!root || !list) return skipped("other people's Verilog", 'KENSA_CORPUS and KENSA_RTL_LIST');
  const rows: Row[] = [];
  for (const module of listedModules(list, root)) {
    rows.push([module.from, module.top, ...(await measured(module))]);
  }
  printTable("Other people's Verilog", HEADER, withMeans(rows));
}

/** The first line names the columns: `repo`, `path`, `top`, and either `param` or `flags` with `-I` and `--param`. */
export function listedModules(list: string, root: string): ListedModule[] {
  const [header, ...rows] = readFileSync(list, 'utf8')
    .trimEnd()
    .split('\n')
    .map((line) => line.split('\t'));
  return rows.map((row) => {
    const {
      repo,
      path,
      top,
      param = '-',
      flags = '',
    } = Object.fromEntries(header.map((name, column) => [name, row[column]]));
    const valuesOf = (flag: string): string[] =>
      flags.split(' ').filter((_, index, words) => words[index - 1] === flag);
    const placed = (name: string): string => resolve(root, repo, name);
    return {
      from: repo.split('/')[1],
      top,
      files: path
        .split(',')
        .filter((name) => isVerilogFile(name) || isVhdlFile(name))
        .map(placed),
      includes: valuesOf('-I').map(placed),
      parameters: param === '-' ? valuesOf('--param') : param.split(','),
    };
  });
}

function read(file: string): Source {
  return { file, text: readFileSync(file, 'utf8') };
}

async function measured(module: ListedModule): Promise<Row> {
  const { files, top, includes, parameters } = module;
  const flags = [
    ...['--top', top],
    ...includes.flatMap((folder) => ['-I', folder]),
    ...parameters.flatMap((setting) => ['--param', setting]),
  ];
  const { json, seconds, megabytes } = kensa<ModuleReport>('flow', ...files, ...flags, '-o', 'out');
  const { style, area, cycles, testCoverage, mission, delay, equivalence, simulation } = json;
  const written = read(join(SCRATCH, 'out', `${top}_selftest.v`));
  const { lines, unchanged } = unchangedLines(files.map(read), written.text);
  return [
    style,
    files.some(isVhdlFile) ? undefined : (100 * unchanged) / lines,
    Math.round(area.design),
    cycles,
    testCoverage.stuckAt.coverage,
    testCoverage.transition.coverage,
    mission.stuckAt.coverage,
    Math.round(area.added),
    delay.after / delay.before,
    simulation.selfTest,
    equivalence.bits - equivalence.proven,
    seconds,
    Math.round(megabytes),
    ...(await underFullScan(module)),
  ];
}

/** The baseline takes only a module with one plain clock. */
async function underFullScan({ files, top, includes, parameters }: ListedModule): Promise<Row> {
  const readInclude = (name: string, from: string): Source | undefined => {
    const found = [dirname(from), ...includes].map((folder) => join(folder, name)).find(existsSync);
    return found === undefined ? undefined : read(found);
  };
  try {
    const { design } = await loadModule(files.map(read), { top, parameters, readInclude });
    const [{ stuckAt, added }] = await fullScanTests(design, [SCAN_CYCLES]);
    return [stuckAt, Math.round(added)];
  } catch (error) {
    if (error instanceof ClockingError) return [undefined, undefined];
    throw error;
  }
}
