import type { AnyTaskKind } from '../../support/tasks/tasks.ts';
import { threadHandler } from '../../support/tasks/threads.ts';

/** All that a thread or a worker can be asked to do. */
const KINDS = new Map<string, () => Promise<unknown>>([
  ['grade', async () => (await import('../../gates/simulate/task.ts')).GRADE_TASKS],
  ['free run', async () => (await import('../../gates/simulate/free-runs.ts')).FREE_RUN_TASKS],
  ['trace', async () => (await import('../../gates/simulate/tracer.ts')).TRACE_TASKS],
  ['atpg', async () => (await import('../../gates/atpg/parallel/task.ts')).ATPG_TASKS],
  ['xfill', async () => (await import('../../rtl/xfill/task.ts')).XFILL_TASKS],
  ['explore', async () => (await import('../explore/task.ts')).EXPLORE_TASKS],
]);

export async function kindOf(name: string): Promise<AnyTaskKind> {
  const load = KINDS.get(name);
  if (!load) throw new Error(`there is no kind of task '${name}'`);
  return (await load()) as AnyTaskKind;
}

/** The entry point of each thread. */
export default threadHandler(kindOf);
