import { range } from '../../../support/collections.ts';
import { unpackedRows } from '../../patterns/packed.ts';
import { rowsOf } from '../../patterns/patterns.ts';
import { LANES } from '../../simulate/machine.ts';
import { firstRanking, missedAtRandom } from '../classify.ts';
import { LocalWork } from '../compaction-work.ts';
import { Generator, SECONDARY_BACKTRACKS, type Solution, type Toolkit } from '../generate.ts';
import { faultsByTest, firstTests, fillAtRandom, randomFills, without } from '../grader.ts';
import type { AtpgTask, AtpgResult } from './messages.ts';
import { listOf } from './open-faults.ts';

/** The work, in evaluated nodes, that adding further faults to one test may take. */
const PACKING = { work: 100_000, renews: false };

/** Of 1,024 random tests each, after the first. */
const RANDOM_ROUNDS = 12;

/** A task that settles ends after this much work of the SAT solver, as hard faults come in runs that would hold up all later tasks. */
const MOST_SOLVER_WORK = 4e6;

/** The most cubes that wait to be simulated while faults are settled. */
const CUBES_AT_ONCE = 4;

/** Does the tasks of a large circuit. There a solution is a cube, which may hold the cubes of other faults too. */
export class LargeWorker {
  private readonly kit: Toolkit;
  private readonly generator: Generator;
  private readonly work: LocalWork;

  constructor(kit: Toolkit, generator: Generator) {
    this.kit = kit;
    this.generator = generator;
    this.work = new LocalWork(kit.grader);
  }

  perform(given: AtpgTask): Partial<AtpgResult> {
    const { generator, work } = this;
    const task = given.otherBits ? { ...given, others: listOf(given.otherBits) } : given;
    generator.restart([]);
    switch (task.goal) {
      case 'random':
        return { byTarget: this.tryAtRandom(task.targets) };
      case 'simulate':
        return { byTarget: this.simulate(task) };
      case 'relax':
        return { cubes: work.relax(task.relaxations ?? []) };
      case 'settle':
        return this.settle(task);
      default:
        return { tests: this.tests(task) };
    }
  }

  private tryAtRandom(targets: Int32Array): Int32Array {
    const { hits, hard } = firstRanking(this.kit, [...targets]);
    const resisting = new Set(range(RANDOM_ROUNDS).reduce((left) => missedAtRandom(this.kit, left), hard));
    const numbers = new Int32Array(2 * targets.length);
    targets.forEach((fault, place) => {
      numbers[2 * place] = hits[fault];
      numbers[2 * place + 1] = +resisting.has(fault);
    });
    return numbers;
  }

  private simulate({ simulation, targets }: AtpgTask): Int32Array | undefined {
    if (!simulation) return undefined;
    const { tests, most } = simulation;
    return this.work.firstTests(rowsOf(unpackedRows(tests, 0, tests.count)), targets, most);
  }

  /** A cube is simulated soon and with many fills, as it often settles its fault's neighbours. */
  private settle({ targets, others }: AtpgTask): Partial<AtpgResult> {
    const { generator } = this;
    const { grader } = this.kit;
    const unsolved = { impossible: [] as number[], aborted: [] as number[] };
    const solutions: Solution[] = [];
    let simulated = 0;
    let left = [...targets];
    for (
      const end = generator.solverWork + MOST_SOLVER_WORK;
      left.length > 0 && generator.solverWork < end;
    ) {
      const fault = left.shift()!;
      const outcome = generator.settleOne(fault);
      if (outcome !== 'found') {
        unsolved[outcome].push(fault);
        continue;
      }
      solutions.push({ fault, row: generator.podem.frame.row() });
      if (!generator.tookSat(fault) && solutions.length - simulated < CUBES_AT_ONCE) continue;
      left = grader.undetected(this.blockOf(solutions.slice(simulated)), left);
      simulated = solutions.length;
    }
    generator.dropFormula();
    return {
      found: grader.detect(this.blockOf(solutions.slice(-LANES)), others, true).faults,
      untried: new Int32Array(
        solutions.length > simulated
          ? grader.undetected(this.blockOf(solutions.slice(simulated)), left)
          : left,
      ),
      impossible: Int32Array.from(unsolved.impossible),
      aborted: Int32Array.from(unsolved.aborted),
      solutions,
    };
  }

  /** As many random fills of each cube as fit into one block. */
  private blockOf(cubes: readonly Solution[]): Uint8Array[] {
    const { grader, random } = this.kit;
    const fills = Math.floor(LANES / cubes.length);
    return cubes.flatMap(({ row }) => rowsOf(randomFills(grader.circuit, row, random, fills)));
  }

  /** One random fill of each cube, as merging will fill them anew; and one simulation for up to 128 tests. */
  private tests({ goal, targets, others, solutions }: AtpgTask): AtpgResult['tests'] {
    const { grader, random } = this.kit;
    const { frame } = this.generator.podem;
    const cubes = new Map(solutions.map(({ fault, row }) => [fault, row]));
    const open = new Int32Array(targets.length + others.length);
    open.set(targets);
    open.set(others, targets.length);
    const isDone = new Uint8Array(grader.sites.length);
    const rows: Uint8Array[] = [];
    for (const target of targets) {
      if (isDone[target]) continue;
      isDone[target] = 1;
      if (cubes.has(target)) frame.load(cubes.get(target)!);
      else if (this.generator.start(target) !== 'found') continue;
      if (goal === 'compact tests') this.pack(open, isDone);
      rows.push(fillAtRandom(grader.circuit, frame.row(), random));
    }
    this.generator.dropFormula();
    return faultsByTest(open, firstTests(grader, rows, open, 1), rows.length).map((detects, index) => ({
      row: rows[index],
      detects,
    }));
  }

  /** Dynamic compaction, within a fixed budget. */
  private pack(faults: Int32Array, isDone: Uint8Array): void {
    const open = without(faults, isDone);
    for (const fault of this.generator.podem.pack(
      open,
      this.kit.grader.sites,
      SECONDARY_BACKTRACKS,
      PACKING,
    )) {
      isDone[fault] = 1;
    }
  }
}
