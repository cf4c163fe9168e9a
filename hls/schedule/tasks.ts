import { groupBy, maximum, range } from '../../support/collections.ts';

export const UNIT_KINDS = ['alu', 'mul', 'div', 'shift', 'logic'] as const;

/** `memory` is a table or array access. It gets the ports that it needs, and takes one cycle. */
export type UnitKind = (typeof UNIT_KINDS)[number] | 'memory';
export type ByUnitKind = Readonly<Partial<Record<UnitKind, number>>>;

/** An operation to schedule. It keeps its unit for all its cycles, and results are not chained. */
export interface Task {
  readonly name: string;
  readonly unit: UnitKind;
  readonly cycles: number;
  /** Earlier tasks of the same list. */
  readonly predecessors: readonly number[];
}

/** The cycle in which each task starts. */
export type Starts = readonly number[];

export function latencyOf(tasks: readonly Task[], starts: Starts): number {
  return maximum(tasks.map(({ cycles }, task) => starts[task] + cycles));
}

export function successorsOf(tasks: readonly Task[]): number[][] {
  const successors = tasks.map((): number[] => []);
  tasks.forEach(({ predecessors }, task) => predecessors.forEach((other) => successors[other].push(task)));
  return successors;
}

export function asap(tasks: readonly Task[]): number[] {
  const starts: number[] = [];
  for (const { predecessors } of tasks) {
    starts.push(maximum(predecessors.map((task) => starts[task] + tasks[task].cycles)));
  }
  return starts;
}

export function alap(tasks: readonly Task[], latency: number): number[] {
  const starts = tasks.map(({ cycles }) => latency - cycles);
  for (let task = tasks.length - 1; task >= 0; task--) {
    for (const other of tasks[task].predecessors) {
      starts[other] = Math.min(starts[other], starts[task] - tasks[other].cycles);
    }
  }
  return starts;
}

export function criticalPath(tasks: readonly Task[]): number {
  return latencyOf(tasks, asap(tasks));
}

/** The units of each kind that a schedule keeps busy at once. */
export function unitsUsed(tasks: readonly Task[], starts: Starts): ByUnitKind {
  const latency = latencyOf(tasks, starts);
  const entries = [...groupBy(range(tasks.length), (task) => tasks[task].unit)].map(([unit, members]) => {
    const busy = new Int32Array(latency);
    for (const task of members) range(tasks[task].cycles).forEach((cycle) => busy[starts[task] + cycle]++);
    return [unit, maximum(busy)];
  });
  return Object.fromEntries(entries);
}

/**
 * No schedule is shorter than this. The tasks of a kind that cannot start before some cycle, and that leave
 * some number of cycles after them, must all fit on that kind's units in between.
 */
export function latencyBound(tasks: readonly Task[], limits: ByUnitKind): number {
  const path = criticalPath(tasks);
  const heads = asap(tasks);
  const tails = alap(tasks, path).map((start, task) => path - start - tasks[task].cycles);
  let bound = path;
  for (const [unit, members] of groupBy(range(tasks.length), (task) => tasks[task].unit)) {
    const byTail = members.sort((a, b) => tails[b] - tails[a]);
    for (const head of limits[unit] ? new Set(members.map((task) => heads[task])) : []) {
      byTail
        .filter((task) => heads[task] >= head)
        .forEach((task, index) => {
          bound = Math.max(
            bound,
            head + Math.ceil((index + 1) / limits[unit]!) * tasks[task].cycles + tails[task],
          );
        });
    }
  }
  return bound;
}
