import { cached, maximum, range } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import {
  alap,
  asap,
  type ByUnitKind,
  latencyBound,
  latencyOf,
  type Starts,
  successorsOf,
  type Task,
} from './tasks.ts';

/** Further attempts stop when they have placed this many tasks in all. */
const PLACEMENT_BUDGET = 40_000;
const MAX_ATTEMPTS = 100;

/**
 * Resource-constrained list scheduling, by longest path to the end. The schedule is then packed to the right
 * and to the left again, which closes gaps; and while it is above the lower bound, ties are broken otherwise.
 */
export function listSchedule(tasks: readonly Task[], limits: ByUnitKind): Starts {
  const scheduler = new ListScheduler(tasks, limits);
  const latest = alap(tasks, 0);
  const bound = latencyBound(tasks, limits);
  const random = new Random(1);
  const attempts = Math.min(MAX_ATTEMPTS, PLACEMENT_BUDGET / (3 * tasks.length));
  let best = scheduler.forwards(latest);
  for (let attempt = 0; attempt < attempts && latencyOf(tasks, best) > bound; attempt++) {
    const first = attempt === 0 ? best : scheduler.forwards(scheduler.perturbed(latest, random));
    const packed = scheduler.forwards(scheduler.backwards(first));
    if (latencyOf(tasks, packed) < latencyOf(tasks, best)) best = packed;
  }
  return best;
}

/** Moves the given tasks, which nothing else in the list waits for, to the latest cycle with a free unit. */
export function postpone(
  tasks: readonly Task[],
  starts: Starts,
  limits: ByUnitKind,
  movable: readonly number[],
): Starts {
  const latency = latencyOf(tasks, starts);
  const usage = new Usage(limits);
  const moved = [...starts];
  tasks.forEach((task, index) => usage.add(task, starts[index], 1));
  for (const index of movable) {
    const task = tasks[index];
    usage.add(task, starts[index], -1);
    moved[index] = latency - task.cycles;
    while (!usage.fits(task, moved[index])) moved[index]--;
    usage.add(task, moved[index], 1);
  }
  return moved;
}

class Usage {
  private readonly busy = new Map<string, number[]>();
  private readonly limits: ByUnitKind;

  constructor(limits: ByUnitKind) {
    this.limits = limits;
  }

  fits({ unit, cycles }: Task, start: number): boolean {
    const busy = this.busy.get(unit) ?? [];
    const limit = this.limits[unit] ?? Infinity;
    for (let cycle = start; cycle < start + cycles; cycle++) {
      if (busy[cycle] >= limit) return false;
    }
    return true;
  }

  add({ unit, cycles }: Task, start: number, count: number): void {
    const busy = cached(this.busy, unit, () => []);
    while (busy.length < start + cycles) busy.push(0);
    for (let cycle = start; cycle < start + cycles; cycle++) busy[cycle] += count;
  }
}

class ListScheduler {
  private readonly tasks: readonly Task[];
  private readonly limits: ByUnitKind;
  private readonly successors: number[][];

  constructor(tasks: readonly Task[], limits: ByUnitKind) {
    this.tasks = tasks;
    this.limits = limits;
    this.successors = successorsOf(tasks);
  }

  /** `ranks` must rise along every dependence. */
  forwards(ranks: readonly number[]): number[] {
    return this.place(ranks, (task) => this.tasks[task].predecessors);
  }

  /** Schedules from the end, the last to finish first. The result ranks the tasks for a forward pass. */
  backwards(starts: Starts): number[] {
    const mirrored = (times: Starts): number[] => times.map((time, task) => -time - this.tasks[task].cycles);
    return mirrored(this.place(mirrored(starts), (task) => this.successors[task]));
  }

  perturbed(latest: readonly number[], random: Random): number[] {
    const earliest = asap(this.tasks);
    const eagerness = random.fraction();
    const ranks: number[] = [];
    this.tasks.forEach(({ predecessors }, task) => {
      const wanted = latest[task] + eagerness * earliest[task] + 2 * random.fraction();
      ranks.push(
        maximum(
          predecessors.map((other) => ranks[other] + 1e-6),
          wanted,
        ),
      );
    });
    return ranks;
  }

  /** Puts each task, in order of rank, in the first cycle that its inputs and a unit allow. */
  private place(ranks: readonly number[], before: (task: number) => readonly number[]): number[] {
    const { tasks } = this;
    const usage = new Usage(this.limits);
    const starts = tasks.map(() => 0);
    for (const task of range(tasks.length).sort((a, b) => ranks[a] - ranks[b])) {
      let start = maximum(before(task).map((other) => starts[other] + tasks[other].cycles));
      while (!usage.fits(tasks[task], start)) start++;
      usage.add(tasks[task], start, 1);
      starts[task] = start;
    }
    return starts;
  }
}
