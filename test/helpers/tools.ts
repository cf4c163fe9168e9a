import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';
import { makeSource } from '../../support/text.ts';
import { bestYosys } from '../../support/yosys.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const MAIN = join(ROOT, 'dist/bin/kensa.js');

/** For `it.skipIf`. With KENSA_REQUIRE_TOOLS set, a missing program is a failure instead. */
export function lacks(...programs) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const missing = programs.filter((program) => !folders.some((folder) => existsSync(join(folder, program))));
  if (missing.length > 0 && process.env.KENSA_REQUIRE_TOOLS) throw new Error(`not installed: ${missing}`);
  return missing.length > 0;
}

/** As `lacks`, for a Yosys with `read_slang`. */
export async function lacksSlang() {
  const { hasSlang } = await bestYosys();
  if (!hasSlang && process.env.KENSA_REQUIRE_TOOLS) throw new Error('not installed: a Yosys with read_slang');
  return !hasSlang;
}

/** The folder of public benchmarks, if KENSA_BENCHMARKS names one. */
export const BENCHMARKS = process.env.KENSA_BENCHMARKS;

/** The options of a test that takes seconds. It is skipped unless KENSA_LONG_TESTS is set. */
export const LONG = { skip: !process.env.KENSA_LONG_TESTS };

/** All the cases in a long run, and otherwise the first few. */
export function someOf(cases, few) {
  return LONG.skip ? cases.slice(0, few) : cases;
}

const scratch = mkdtempSync(join(tmpdir(), 'kensa-test-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

export function folderWith(files = {}) {
  const folder = mkdtempSync(join(scratch, 'case-'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function runIn(folder, program, ...args) {
  return execFileSync(program, args, { cwd: folder, encoding: 'utf8', stdio: 'pipe', maxBuffer: 1 << 28 });
}

/** What Icarus prints for the given Verilog files. */
export function icarus(files) {
  const folder = folderWith(files);
  runIn(
    folder,
    'iverilog',
    '-g2005',
    '-o',
    'simulation',
    ...Object.keys(files).filter((name) => name.endsWith('.v')),
  );
  return runIn(folder, 'vvp', '-n', 'simulation').trim();
}

export function kensa(folder, ...args) {
  const options = { cwd: folder, encoding: 'utf8', maxBuffer: 1 << 28 };
  const { status, stdout, stderr } = spawnSync(process.execPath, [MAIN, ...args.map(String)], options);
  return { status, stdout, stderr };
}

export function kensaJson(folder, ...args) {
  const { status, stdout, stderr } = kensa(folder, ...args, '--json');
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

export function examplePath(name) {
  return join(ROOT, 'examples', name);
}

export function sourceAt(path) {
  return makeSource(readFileSync(path, 'utf8'), path);
}

export function example(name) {
  return sourceAt(examplePath(name));
}

/** The library of Debian's qflow-tech-osu018, without its extension: `.lib` for Liberty, `.v` for the cells' models. */
export const OSU018 = '/usr/share/qflow/tech/osu018/osu018_stdcells';

export function lacksOsu018() {
  const isMissing = !existsSync(`${OSU018}.lib`);
  if (isMissing && process.env.KENSA_REQUIRE_TOOLS) throw new Error('not installed: qflow-tech-osu018');
  return isMissing;
}
