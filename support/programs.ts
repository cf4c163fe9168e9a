import { type ChildProcess, spawn } from 'node:child_process';
import { accessSync, constants, mkdtempSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { unique } from './collections.ts';

// Outside programs and their temporary folders. Neither outlives this process, even if a signal ends it.

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const IS_WINDOWS = process.platform === 'win32';

/** What must be undone if the process ends now, oldest first. */
const cleanups = new Set<() => void>();

function cleanUp(): void {
  for (const cleanup of [...cleanups].reverse()) cleanup();
}

/** Cleans up, and lets the signal end the process, unless the application has a listener of its own. */
function interrupt(signal: NodeJS.Signals): void {
  cleanUp();
  if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
}

/** Returns a function that runs `action`, once. If the process ends before it is called, the action runs then. */
function atLatestOnExit(action: () => void): () => void {
  const listen = (method: 'on' | 'off'): void => {
    process[method]('exit', cleanUp);
    for (const signal of SIGNALS) process[method](signal, interrupt);
  };
  const cleanup = (): void => {
    if (!cleanups.delete(cleanup)) return;
    action();
    if (cleanups.size === 0) listen('off');
  };
  if (cleanups.size === 0) listen('on');
  cleanups.add(cleanup);
  return cleanup;
}

/** Does some work in a new folder that holds `files`, and then removes the folder. */
export async function inTemporaryFolder<Result>(
  files: Readonly<Record<string, string>>,
  work: (folder: string) => Promise<Result>,
): Promise<Result> {
  let folder = '';
  // The listeners come first, so that a signal cannot fall between making the folder and noting it.
  const remove = atLatestOnExit(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  try {
    folder = mkdtempSync(join(tmpdir(), 'kensa-'));
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    return await work(folder);
  } finally {
    remove();
  }
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Every program of a name, in the order of the PATH. A name with a folder in it is a path itself. */
export function findPrograms(name: string): string[] {
  const folders = /[\\/]/.test(name) ? ['.'] : (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const file = IS_WINDOWS && !name.endsWith('.exe') ? `${name}.exe` : name;
  const paths = folders.map((folder) => resolve(folder, file)).filter(isProgram);
  const targets = paths.map((path) => realpathSync(path));
  return unique(targets).map((target) => paths[targets.indexOf(target)]);
}

export interface ProgramOutcome {
  /** The exit status, or null if a signal ended the program. */
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface ProgramOptions {
  /** The working folder. The program's own temporary files go there too. */
  readonly folder?: string;
  /** Ends the program. The outcome then holds what it had printed. */
  readonly signal?: AbortSignal;
  readonly onStart?: (pid: number) => void;
  /** Gets the standard output as it comes. */
  readonly onOutput?: (text: string) => void;
}

/** Ends a program together with those that it has started. */
function killGroup(child: ChildProcess): void {
  if (child.pid === undefined || child.exitCode !== null || child.signalCode !== null) return;
  if (IS_WINDOWS) child.kill();
  else process.kill(-child.pid, 'SIGKILL');
}

/** Runs a program to its end. It rejects only if the program cannot be started. */
export function runProgram(
  program: string,
  args: readonly string[],
  { folder, signal, onStart, onOutput }: ProgramOptions = {},
): Promise<ProgramOutcome> {
  return new Promise((done, reject) => {
    const kill = atLatestOnExit(() => killGroup(child));
    const child = spawn(program, args, {
      cwd: folder,
      env: { ...process.env, ...(folder && { TMPDIR: folder }) },
      detached: !IS_WINDOWS,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const printed = { stdout: '', stderr: '' };
    for (const stream of ['stdout', 'stderr'] as const) {
      child[stream].setEncoding('utf8').on('data', (text: string) => (printed[stream] += text));
    }
    if (onOutput) child.stdout.on('data', onOutput);
    if (child.pid !== undefined) onStart?.(child.pid);
    signal?.addEventListener('abort', kill);
    child.on('error', reject);
    child.on('close', (status) => {
      signal?.removeEventListener('abort', kill);
      kill();
      done({ status, ...printed });
    });
  });
}
