import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fail } from './diagnostics.ts';

const OUTPUT = 'output.json';

export interface YosysOutcome {
  /** The netlist, unless Yosys failed. */
  readonly json?: string;
  /** Its warnings and errors. */
  readonly log: string;
}

/**
 * Runs a script over the given files and returns the design. It uses `yosys` on the PATH, or else the
 * optional WebAssembly build, which takes some seconds to start.
 */
export async function runYosys(
  commands: readonly string[],
  files: Readonly<Record<string, string>>,
): Promise<YosysOutcome> {
  const args = ['-q', '-p', [...commands, `write_json ${OUTPUT}`].join('; ')];
  return runInstalled(args, files) ?? runPackaged(args, files);
}

function runInstalled(args: string[], files: Readonly<Record<string, string>>): YosysOutcome | undefined {
  const folder = mkdtempSync(join(tmpdir(), 'kensa-'));
  try {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    const { error, status, stdout, stderr } = spawnSync('yosys', args, {
      cwd: folder,
      encoding: 'utf8',
      maxBuffer: 1 << 28,
    });
    if (error) return undefined;
    return {
      json: status === 0 ? readFileSync(join(folder, OUTPUT), 'utf8') : undefined,
      log: stderr + stdout,
    };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

interface PackagedYosys {
  runYosys(args: string[], files: object, options: object): Promise<Record<string, string | Uint8Array>>;
}

async function runPackaged(args: string[], files: Readonly<Record<string, string>>): Promise<YosysOutcome> {
  const specifier = '@yowasp/yosys';
  const packaged = (await import(specifier).catch(() =>
    fail(
      'this needs Yosys, which is not installed',
      `Put yosys on the PATH, or run: npm install ${specifier}`,
    ),
  )) as PackagedYosys;
  let log = '';
  const note = (bytes: Uint8Array | null): void => void (log += bytes ? Buffer.from(bytes).toString() : '');
  try {
    const written = await packaged.runYosys(args, files, {
      stdout: note,
      stderr: note,
      fetchProgress: () => undefined,
    });
    return { json: Buffer.from(written[OUTPUT]).toString(), log };
  } catch (error) {
    return { log: log || String(error) };
  }
}
