// Values below 4, four to a byte: value v is in byte v / 4, from bit 2 * (v mod 4).

const LOW_BITS = 0x03030303;

export function twoBitBytes(count: number): number {
  return Math.ceil(count / 4);
}

export function viewOf({ buffer, byteOffset, byteLength }: Uint8Array): DataView {
  return new DataView(buffer, byteOffset, byteLength);
}

/** Packs the values from `first` up to `end` into `packed`, from `start` on. It stops with false at one that is too large. */
export function packTwoBit(
  values: DataView,
  first: number,
  end: number,
  packed: Uint8Array,
  start: number,
): boolean {
  for (let index = first, at = start; index < end; index += 4, at++) {
    const four = index + 4 <= end ? values.getInt32(index, true) : lastFew(values, index, end);
    if (four & ~LOW_BITS) return false;
    packed[at] = four | (four >> 6) | (four >> 12) | (four >> 18);
  }
  return true;
}

function lastFew(values: DataView, first: number, end: number): number {
  let word = 0;
  for (let index = end - 1; index >= first; index--) word = (word << 8) | values.getUint8(index);
  return word;
}

/** The inverse of `packTwoBit`. */
export function unpackTwoBit(
  values: DataView,
  first: number,
  end: number,
  packed: Uint8Array,
  start: number,
): void {
  let index = first;
  let at = start;
  for (; index + 4 <= end; index += 4, at++) {
    const four = packed[at];
    values.setInt32(index, (four | (four << 6) | (four << 12) | (four << 18)) & LOW_BITS, true);
  }
  for (let shift = 0; index < end; index++, shift += 2) values.setUint8(index, (packed[at] >> shift) & 3);
}
