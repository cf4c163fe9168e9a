import { range, sum } from '../../support/collections.ts';
import { runAll, type Spreading, withBatch } from '../../support/tasks/tasks.ts';
import type { Netlist } from '../netlist/netlist.ts';
import type { Stimulus } from '../patterns/stimulus.ts';
import type { Verdicts } from './fault-table.ts';
import { type GradeOptions, type Grading, gradingOf, wholeRun } from './grade.ts';
import { LANES } from './machine.ts';
import { compile, faultSite, type Program } from './program.ts';
import { GRADE_TASKS, type GradeShare } from './task.ts';

/** The faults times patterns that repay starting a thread, for sequential and for other tests. */
const SEQUENTIAL_WORK_PER_THREAD = 7e6;
const PARALLEL_WORK_PER_THREAD = 5e8;
/** Tasks take turns with stretches of this many nodes, which keeps neighbours together and evens the load. */
const NODES_PER_STRETCH = 256;

interface Split {
  readonly shares: readonly GradeShare[];
  join(parts: readonly Verdicts[]): Verdicts;
}

/** The same as `grade` for each of the runs, on threads where there is work enough, or on a farm. */
export async function gradeSpread(
  netlist: Netlist,
  stimulus: Stimulus,
  options: readonly GradeOptions[],
  spreading: Spreading,
): Promise<Grading[]> {
  const program = compile(netlist);
  const runs = options.map((own) => wholeRun(netlist, program, stimulus, own));
  const worthwhile =
    stimulus.count *
    sum(
      runs.map(
        ({ share }) =>
          share.faults.length / (share.sequential ? SEQUENTIAL_WORK_PER_THREAD : PARALLEL_WORK_PER_THREAD),
      ),
    );
  return withBatch(GRADE_TASKS, { program, stimulus }, { ...spreading, worthwhile }, async (batch) => {
    const parts = Math.min(batch.slots, Math.ceil(worthwhile) || 1);
    const splits = runs.map(({ share }) =>
      share.sequential || share.end < parts * LANES
        ? byFaults(program, share, parts)
        : byPatterns(share, parts),
    );
    const outputs = await runAll(
      batch,
      range(parts).map((part) => splits.map(({ shares }) => shares[part])),
    );
    return runs.map((run, index) =>
      gradingOf(run, splits[index].join(outputs.map((verdicts) => verdicts[index]))),
    );
  });
}

function byFaults(program: Program, whole: GradeShare, parts: number): Split {
  const owners = whole.faults.map(
    (fault) => Math.floor(Math.max(0, faultSite(program, fault) >> 3) / NODES_PER_STRETCH) % parts,
  );
  const shares = range(parts).map((part) => {
    const isOwn = (_: number, index: number): boolean => owners[index] === part;
    return { ...whole, faults: whole.faults.filter(isOwn), guesses: whole.guesses?.filter(isOwn) };
  });
  const gathered = (verdicts: readonly Verdicts[], field: keyof Verdicts): Int32Array => {
    const next = new Int32Array(parts);
    return owners.map((part) => verdicts[part][field][next[part]++]);
  };
  return {
    shares,
    join: (verdicts) => ({
      firstDetection: gathered(verdicts, 'firstDetection'),
      detections: gathered(verdicts, 'detections'),
      potential: new Uint8Array(gathered(verdicts, 'potential')),
    }),
  };
}

/** Once most faults are dropped, the fault-free circuit is most of the work, and only this way shares that too. */
function byPatterns(whole: GradeShare, parts: number): Split {
  const border = (part: number): number => Math.round((whole.end * part) / parts);
  const shares = range(parts).map((part) => ({ ...whole, first: border(part), end: border(part + 1) }));
  const add = (
    all: Verdicts,
    { firstDetection, detections, potential }: Verdicts,
    part: number,
  ): Verdicts => ({
    firstDetection: all.firstDetection.map((first, fault) =>
      first >= 0 || firstDetection[fault] < 0 ? first : border(part) + firstDetection[fault],
    ),
    detections: all.detections.map((times, fault) => Math.min(whole.detections, times + detections[fault])),
    potential: all.potential.map((flag, fault) => flag | potential[fault]),
  });
  return { shares, join: (verdicts) => verdicts.reduce(add) };
}
