import { countOnes } from '../../support/bits.ts';
import { chunks, range, sum } from '../../support/collections.ts';
import { X } from '../patterns/patterns.ts';

/** The graph of conflicts is quadratic, so a larger set is merged in parts. */
const MAX_CUBES_AT_ONCE = 6000;

/** A copy of `under` with the care bits of `cube` put over it. */
export function overlaid(under: Uint8Array, cube: Uint8Array): Uint8Array {
  const row = cube.slice();
  for (let column = 0; column < row.length; column++) {
    if (row[column] === X) row[column] = under[column];
  }
  return row;
}

/** Merges cubes that agree. */
export function mergeCubes(cubes: readonly Uint8Array[]): Uint8Array[] {
  return compatibleGroups(cubes).map((group) => group.map((index) => cubes[index]).reduce(overlaid));
}

/** The indices of cubes that agree, by colouring the graph of their conflicts with Brélaz's DSATUR. */
export function compatibleGroups(cubes: readonly Uint8Array[]): number[][] {
  return chunks(range(cubes.length), MAX_CUBES_AT_ONCE).flatMap((part) => {
    const groups: number[][] = [];
    colour(conflictsOf(part.map((index) => cubes[index]))).forEach((group, place) =>
      (groups[group] ??= []).push(part[place]),
    );
    return groups;
  });
}

/** For each cube, a bit for each that disagrees with it. */
function conflictsOf(cubes: readonly Uint8Array[]): Int32Array[] {
  // For each value of each column, a bit for each cube that has it.
  const words = Math.ceil(cubes.length / 32);
  const holders = new Int32Array(2 * cubes[0].length * words);
  const cares = cubes.map(careLiterals);
  cares.forEach((literals, cube) =>
    literals.forEach((literal) => (holders[literal * words + (cube >> 5)] |= 1 << cube)),
  );
  return cares.map((literals) => {
    const opposed = new Int32Array(words);
    for (const literal of literals) addBits(opposed, holders, (literal ^ 1) * words);
    return opposed;
  });
}

function addBits(target: Int32Array, source: Int32Array, start: number): void {
  for (let word = 0; word < target.length; word++) target[word] |= source[start + word];
}

/** Each as 2 * column + value. */
function careLiterals(cube: Uint8Array): number[] {
  const literals: number[] = [];
  for (let column = 0; column < cube.length; column++) {
    if (cube[column] !== X) literals.push(2 * column + cube[column]);
  }
  return literals;
}

function colour(neighbours: readonly Int32Array[]): Int32Array {
  const { length } = neighbours;
  const colours = new Int32Array(length);
  const isTaken = new Uint8Array(length * length);
  // The colours next to a vertex times `length`, and its degree; -1 once it is coloured.
  const urgency = Int32Array.from(neighbours, (own) => sum(own.map(countOnes)));
  for (let left = length; left > 0; left--) {
    let next = 0;
    for (let vertex = 1; vertex < length; vertex++) if (urgency[vertex] > urgency[next]) next = vertex;
    while (isTaken[colours[next] * length + next]) colours[next]++;
    urgency[next] = -1;
    const taken = isTaken.subarray(colours[next] * length);
    const own = neighbours[next];
    for (let vertex = 0; vertex < length; vertex++) {
      if (urgency[vertex] < 0 || taken[vertex] || ((own[vertex >> 5] >>> vertex) & 1) === 0) continue;
      urgency[vertex] += length;
      taken[vertex] = 1;
    }
  }
  return colours;
}
