import { range } from '../../support/collections.ts';
import type { CompactionWork } from './compaction-work.ts';
import { faultsByTest, type Grader } from './grader.ts';
import { GradedTestSet } from './test-set.ts';

/** Tests with the first two that detect each fault, which is enough to tell the essential faults (Kajihara et al.). */
export class DoubleDetection {
  readonly rows: readonly Uint8Array[];
  private readonly faults: Int32Array;
  /** Two tests for each fault, or -1. */
  private readonly pairs: Int32Array;

  private constructor(rows: readonly Uint8Array[], faults: Int32Array, pairs: Int32Array) {
    this.rows = rows;
    this.faults = faults;
    this.pairs = pairs;
  }

  static async of(
    work: CompactionWork,
    rows: readonly Uint8Array[],
    faults: Int32Array,
  ): Promise<DoubleDetection> {
    return new DoubleDetection(rows, faults, await work.firstTests(rows, faults, 2));
  }

  detected(): Int32Array {
    return this.where((first) => first >= 0);
  }

  detectedTwice(): Int32Array {
    return this.where((_, second) => second >= 0);
  }

  /** For each test, the faults that no other detects. */
  essential(): Int32Array[] {
    const { faults, pairs } = this;
    const owners = faults.map((_, place) => (pairs[2 * place + 1] < 0 ? pairs[2 * place] : -1));
    return faultsByTest(faults, owners, this.rows.length);
  }

  /** For each test, whether it stays when those without an essential fault are removed one at a time. */
  async needed(work: CompactionWork, grader: Grader): Promise<boolean[]> {
    const { rows } = this;
    const isNeeded = this.essential().map(({ length }) => length > 0);
    const doubtful = this.where((first, second) => first >= 0 && !isNeeded[first] && !isNeeded[second]);
    const firsts = await work.firstTests(
      rows.filter((_, test) => isNeeded[test]),
      doubtful,
      1,
    );
    const missed = doubtful.filter((_, place) => firsts[place] < 0);
    if (missed.length === 0) return isNeeded;
    const spare = range(rows.length).filter((test) => !isNeeded[test]);
    const set = new GradedTestSet(
      grader,
      missed,
      spare.map((test) => rows[test]),
    );
    for (const { id } of set.dropRedundant().tests) isNeeded[spare[id]] = true;
    return isNeeded;
  }

  /** With only the needed tests. Only the faults that lose one of their two are simulated again. */
  async irredundant(work: CompactionWork, grader: Grader): Promise<DoubleDetection> {
    const { faults } = this;
    const isNeeded = await this.needed(work, grader);
    const rows = this.rows.filter((_, test) => isNeeded[test]);
    const LOST = -2;
    let count = 0;
    const numbers = isNeeded.map((stays) => (stays ? count++ : LOST));
    const pairs = this.pairs.map((test) => (test < 0 ? test : numbers[test]));
    const places = faults
      .map((_, place) => place)
      .filter((place) => pairs[2 * place] === LOST || pairs[2 * place + 1] === LOST);
    const found = await work.firstTests(
      rows,
      places.map((place) => faults[place]),
      2,
    );
    found.forEach((test, index) => (pairs[2 * places[index >> 1] + (index & 1)] = test));
    return new DoubleDetection(rows, faults, pairs);
  }

  private where(holds: (first: number, second: number) => boolean): Int32Array {
    const { faults, pairs } = this;
    const kept = new Int32Array(faults.length);
    let count = 0;
    for (let place = 0; place < faults.length; place++) {
      if (holds(pairs[2 * place], pairs[2 * place + 1])) kept[count++] = faults[place];
    }
    return kept.slice(0, count);
  }
}
