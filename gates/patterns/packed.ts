import { blankPatterns, type Patterns } from './patterns.ts';

/** Patterns at two bits a value: value v of a row is in byte v / 4 of it, from bit 2 * (v mod 4). */
export interface PackedPatterns {
  readonly width: number;
  readonly count: number;
  readonly packed: Uint8Array;
}

export function packedRowBytes(width: number): number {
  return Math.ceil(width / 4);
}

export function unpackedRows({ width, packed }: PackedPatterns, first: number, end: number): Patterns {
  const patterns = blankPatterns(width, end - first);
  const stride = packedRowBytes(width);
  const spread = new Int32Array(stride);
  const bytes = new Uint8Array(spread.buffer, 0, width);
  for (let row = first; row < end; row++) {
    for (let word = 0, at = row * stride; word < stride; word++, at++) {
      const four = packed[at];
      spread[word] = (four | (four << 6) | (four << 12) | (four << 18)) & 0x03030303;
    }
    patterns.values.set(bytes, (row - first) * width);
  }
  return patterns;
}

export function packRows(rows: readonly Uint8Array[], width: number): PackedPatterns {
  const packer = new PatternPacker(width, rows.length);
  for (const values of rows) packer.add({ width, count: 1, values });
  return packer.finish();
}

/** Its memory is shared, so that tasks need no copies. */
export class PatternPacker {
  count = 0;
  private readonly width: number;
  private readonly packed: Uint8Array;
  /** One row, with four values to a word. */
  private readonly words: Int32Array;

  constructor(width: number, mostRows: number) {
    this.width = width;
    this.words = new Int32Array(packedRowBytes(width));
    this.packed = new Uint8Array(new SharedArrayBuffer(Math.ceil(mostRows) * packedRowBytes(width)));
  }

  add({ values, count }: Patterns): void {
    const { width, packed, words } = this;
    for (let row = 0; row < count; row++) {
      new Uint8Array(words.buffer).set(values.subarray(row * width, (row + 1) * width));
      for (let word = 0, at = this.count++ * words.length; word < words.length; word++, at++) {
        const four = words[word];
        packed[at] = four | (four >> 6) | (four >> 12) | (four >> 18);
      }
    }
  }

  finish(): PackedPatterns {
    const { width, count } = this;
    return { width, count, packed: this.packed.subarray(0, count * packedRowBytes(width)) };
  }
}
