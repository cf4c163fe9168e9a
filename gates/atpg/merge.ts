import { chunks, range } from '../../support/collections.ts';
import { X } from '../patterns/patterns.ts';

/** The graph of conflicts is quadratic, so a larger set is merged in parts. */
const MAX_CUBES_AT_ONCE = 3000;

/** A copy of `under` with the care bits of `cube` put over it. */
export function overlaid(under: Uint8Array, cube: Uint8Array): Uint8Array {
  return cube.map((value, column) => (value === X ? under[column] : value));
}

/** Merges cubes that agree, by colouring the graph of their conflicts with Brélaz's DSATUR. */
export function mergeCubes(cubes: readonly Uint8Array[]): Uint8Array[] {
  return chunks(cubes, MAX_CUBES_AT_ONCE).flatMap((part) => {
    const merged: Uint8Array[] = [];
    colour(conflictsOf(part)).forEach(
      (group, index) => (merged[group] = overlaid(merged[group] ?? part[index], part[index])),
    );
    return merged;
  });
}

function conflictsOf(cubes: readonly Uint8Array[]): number[][] {
  const packed = (cube: Uint8Array, value: number): Int32Array => {
    const words = new Int32Array(Math.ceil(cube.length / 32));
    cube.forEach((bit, column) => (words[column >> 5] |= +(bit === value) << column));
    return words;
  };
  const [zeros, ones] = [0, 1].map((value) => cubes.map((cube) => packed(cube, value)));
  const opposes = (a: number, b: number): boolean =>
    zeros[a].some((word, index) => (word & ones[b][index]) !== 0);
  const all = range(cubes.length);
  return all.map((a) => all.filter((b) => opposes(a, b) || opposes(b, a)));
}

function colour(neighbours: readonly (readonly number[])[]): number[] {
  const colours = neighbours.map(() => -1);
  const taken = neighbours.map(() => new Set<number>());
  const urgency = (vertex: number): number =>
    taken[vertex].size * neighbours.length + neighbours[vertex].length;
  for (
    let left = range(neighbours.length);
    left.length > 0;
    left = left.filter((vertex) => colours[vertex] < 0)
  ) {
    const next = left.reduce((best, vertex) => (urgency(vertex) > urgency(best) ? vertex : best));
    do colours[next]++;
    while (taken[next].has(colours[next]));
    for (const neighbour of neighbours[next]) taken[neighbour].add(colours[next]);
  }
  return colours;
}
