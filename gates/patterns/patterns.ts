import { range } from '../../support/collections.ts';
import { printable } from '../../support/diagnostics.ts';

/** The unknown value, beside 0 and 1. */
export const X = 2;

/** Vectors over 0, 1 and X: `count` rows of `width` values, one byte each. */
export interface Patterns {
  readonly width: number;
  readonly count: number;
  readonly values: Uint8Array;
}

export function blankPatterns(width: number, count: number): Patterns {
  return { width, count, values: new Uint8Array(width * count) };
}

/** A view of one row. */
export function rowOf({ width, values }: Patterns, row: number): Uint8Array {
  return values.subarray(row * width, (row + 1) * width);
}

/** A view of the rows from `first` up to `end`. */
export function sliceRows({ width, values }: Patterns, first: number, end: number): Patterns {
  return { width, count: end - first, values: values.subarray(first * width, end * width) };
}

export function rowText(row: Uint8Array): string {
  let text = '';
  for (const value of row) text += '01X'[value];
  return text;
}

export function writePatterns(patterns: Patterns, comments: readonly string[] = []): string {
  const rows = range(patterns.count).map((row) => rowText(rowOf(patterns, row)));
  return [...comments.map((comment) => printable(`# ${comment}`)), ...rows, ''].join('\n');
}
