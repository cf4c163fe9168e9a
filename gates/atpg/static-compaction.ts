import { range } from '../../support/collections.ts';
import type { CompactionWork, Relaxation } from './compaction-work.ts';
import { DoubleDetection } from './double-detection.ts';
import type { Toolkit } from './generate.ts';
import { faultsByTest, fillAtRandom } from './grader.ts';
import { mergeCubes } from './merge.ts';

// Static compaction after Yamazaki et al.: X-identification, DSATUR merging, random fill and double detection.

/** Merging goes on while a round saves this share of the tests. */
const WORTHWHILE_MERGE = { small: 0.03, large: 0.02 };

/** In a large circuit: the most cubes of single faults in a round. */
const MOST_PIECES = 1000;

/** Tests, and the faults of which they must keep all that they detect. */
export interface Tested {
  readonly rows: readonly Uint8Array[];
  readonly faults: Int32Array;
}

export async function withoutRedundant(
  { rows, faults }: Tested,
  { grader }: Toolkit,
  work: CompactionWork,
): Promise<Uint8Array[]> {
  const isNeeded = await (await DoubleDetection.of(work, rows, faults)).needed(work, grader);
  return rows.filter((_, test) => isNeeded[test]);
}

export async function mergeTests(
  first: Tested,
  { grader, random, progress, isLarge }: Toolkit,
  work: CompactionWork,
): Promise<readonly Uint8Array[]> {
  const graded = async ({ rows, faults }: Tested): Promise<DoubleDetection> =>
    (await DoubleDetection.of(work, rows, faults)).irredundant(work, grader);
  const worthwhile = 1 - WORTHWHILE_MERGE[isLarge ? 'large' : 'small'];
  let set = await graded(first);
  const faults = set.detected();
  for (let before = Infinity; set.rows.length < worthwhile * before;) {
    before = set.rows.length;
    progress?.(`merging ${before} tests`, 0);
    const asked = essentialParts(set, isLarge ? MOST_PIECES : 0);
    const cubes = await completed(await work.relax(asked), asked, set.detectedTwice(), work);
    const rows = mergeCubes(cubes).map(({ cube }) => fillAtRandom(grader.circuit, cube, random));
    set = await graded({ rows, faults });
  }
  return set.rows;
}

/** Each test with its essential faults. Those with the fewest are cut into a piece for each, which can join different tests. */
function essentialParts(set: DoubleDetection, mostPieces: number): Relaxation[] {
  const tests = set.essential().map((faults, test) => ({ row: set.rows[test], faults }));
  const cut = new Set<Relaxation>();
  let room = mostPieces;
  for (const test of tests.toSorted((a, b) => a.faults.length - b.faults.length)) {
    room -= test.faults.length;
    // A test without a piece would be gone, with the faults that it shares with another such test.
    if (room >= 0 && test.faults.length > 0) cut.add(test);
  }
  return [
    ...tests.filter((test) => !cut.has(test)),
    ...[...cut].flatMap(({ row, faults }) =>
      [...faults].map((fault) => ({ row, faults: Int32Array.of(fault) })),
    ),
  ];
}

/** Each of the other faults that the cubes miss goes to the first cube whose test detects it. */
async function completed(
  cubes: readonly Uint8Array[],
  asked: readonly Relaxation[],
  others: Int32Array,
  work: CompactionWork,
): Promise<Uint8Array[]> {
  const firstCubes = await work.firstTests(cubes, others, 1);
  const missed = others.filter((_, place) => firstCubes[place] < 0);
  const leaders = range(asked.length).filter((index) => asked[index].row !== asked[index - 1]?.row);
  const firsts = await work.firstTests(
    leaders.map((index) => asked[index].row),
    missed,
    1,
  );
  if (firsts.includes(-1)) throw new Error('merging lost a fault');
  const additions = faultsByTest(missed, firsts, leaders.length)
    .map((faults, place) => ({ faults, index: leaders[place] }))
    .filter(({ faults }) => faults.length > 0);
  const grown = await work.relax(
    additions.map(({ faults, index }) => ({ row: asked[index].row, faults, start: cubes[index] })),
  );
  const result = [...cubes];
  additions.forEach(({ index }, place) => (result[index] = grown[place]));
  return result;
}
