import { chunks, range, sum } from '../../support/collections.ts';
import { withBatch } from '../../support/tasks/batch.ts';
import { runAll, type Spreading, type TaskKind } from '../../support/tasks/tasks.ts';
import { type Observation, sight, type Sightings } from './dropping.ts';
import { FAULTS_PER_PASS, type FreeRun, LockstepSimulator } from './lockstep.ts';
import { faultSites, type Xag } from './xag.ts';

// Fault simulation of a circuit that runs by itself, as tasks: in lockstep to the end, or with fault dropping.

/** The nodes times cycles that repay a thread. */
const WORK_PER_THREAD = 2e6;
/** With dropping, so many faults cost as much as the fault-free machine, which each task simulates again. */
const FAULTS_PER_TASK = 4096;

/** With `outputs`, `first` says for each fault whether they end high. With `watched`, the task is a `sight`. */
export interface FreeRunTask {
  readonly run: FreeRun;
  readonly faults: Int32Array;
  readonly ask: { readonly outputs: readonly number[] } | Observation;
}

export const FREE_RUN_TASKS: TaskKind<Xag, FreeRunTask, Sightings> = {
  name: 'free run',
  open(xag) {
    let lockstep: LockstepSimulator | undefined;
    return ({ run, faults, ask }) => {
      if ('watched' in ask) return sight(xag, run, faults, ask);
      lockstep ??= new LockstepSimulator(xag);
      return { first: lockstep.endsHigh(run, faults, ask.outputs), watched: new Int32Array() };
    };
  },
  schemas: async () => (await import('./task-schemas.ts')).FREE_RUN_SCHEMAS,
};

type FaultyRun = Omit<FreeRunTask, 'ask'>;

/** For each run and each fault, 1 if all the given outputs are high in the last cycle. */
export async function endsHigh(
  xag: Xag,
  { runs, faults, outputs }: { runs: readonly FreeRun[]; faults: Int32Array; outputs: readonly number[] },
  spreading: Spreading,
  report?: (share: number) => void,
): Promise<Int32Array[]> {
  const jobs = runs.map((run) => ({ run, faults }));
  const results = await simulateAll(xag, jobs, { outputs }, () => FAULTS_PER_PASS, spreading, report);
  return results.map(({ first }) => first);
}

/** The same as `sight` for each of some runs. */
export function sightAll(
  xag: Xag,
  jobs: readonly FaultyRun[],
  observation: Observation,
  spreading: Spreading,
): Promise<Sightings[]> {
  const all = sum(jobs.map(({ faults }) => faults.length));
  const size = (slots: number): number => Math.max(FAULTS_PER_TASK, Math.ceil(all / slots));
  return simulateAll(xag, jobs, observation, size, spreading);
}

/** Neighbours go together, as they share sites and events. `size` gives the most faults of a task. */
function simulateAll(
  xag: Xag,
  jobs: readonly FaultyRun[],
  ask: FreeRunTask['ask'],
  size: (slots: number) => number,
  spreading: Spreading,
  report?: (share: number) => void,
): Promise<Sightings[]> {
  const work = sum(jobs.map(({ run, faults }) => run.cycles * Math.ceil(faults.length / size(Infinity))));
  const worthwhile = (work * xag.nodes) / WORK_PER_THREAD;
  return withBatch(FREE_RUN_TASKS, xag, { ...spreading, worthwhile }, async (batch) => {
    const pieces = jobs.flatMap(({ run, faults }, job) => {
      const sites = faultSites(xag, faults);
      const order = range(faults.length).sort((a, b) => sites[a] - sites[b]);
      return chunks(order, size(batch.slots)).map((places) => {
        return { job, places, task: { run, ask, faults: Int32Array.from(places, (place) => faults[place]) } };
      });
    });
    const found = await runAll(batch, pieces.map(({ task }) => task), report);
    return jobs.map(({ faults }, job) =>
      joined(faults.length, pieces.flatMap((piece, index) => (piece.job === job ? { ...piece, ...found[index] } : []))),
    );
  });
}

function joined(count: number, pieces: readonly (Sightings & { places: readonly number[] })[]): Sightings {
  const first = new Int32Array(count);
  const watched = new Int32Array(sum(pieces.map((piece) => piece.watched.length)));
  let next = 0;
  for (const { places, ...own } of pieces) {
    own.first.forEach((cycle, place) => (first[places[place]] = cycle));
    own.watched.forEach((word, index) => (watched[next++] = index & 1 ? places[word] : word));
  }
  return { first, watched };
}
