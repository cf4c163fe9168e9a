import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';

export function defaultJobs(): number {
  return Math.min(16, availableParallelism());
}

/**
 * Runs the first task here and each other one in a thread of its own. `module` is a specifier from the
 * package's `imports`, whose default export does the same as `runHere`.
 */
export async function runInThreads<Task, Result>(
  module: string,
  tasks: readonly Task[],
  runHere: (task: Task) => Result,
): Promise<Result[]> {
  if (tasks.length === 1) return [runHere(tasks[0])];
  const { Piscina } = await import('piscina');
  const threads = tasks.length - 1;
  const filename = createRequire(import.meta.url).resolve(module);
  const pool = new Piscina<Task, Result>({
    filename,
    minThreads: threads,
    maxThreads: threads,
    recordTiming: false,
  });
  try {
    const elsewhere = Promise.all(tasks.slice(1).map((task) => pool.run(task)));
    // If the task here fails, the others are cut off, and their failure is not the one to report.
    elsewhere.catch(() => undefined);
    return [runHere(tasks[0]), ...(await elsewhere)];
  } finally {
    await pool.destroy();
  }
}
