import {
  type StorageCell,
  holdsBools,
  type Variable,
  wordBytes,
} from '../../hls/frontend/memory/variables.ts';
import type { CellPorts } from '../../hls/frontend/ports.ts';
import type { Translation } from '../../hls/frontend/translate.ts';
import { isBool, sizeOf, type Type } from '../../hls/frontend/types.ts';
import { ones, packEntries } from '../../support/bits.ts';
import { range } from '../../support/collections.ts';

// The C objects that a call reads and writes, as bytes, and their values at the ports.

/** The words that an array of unknown length gets. A call that goes past them is not made. */
export const OPEN_WORDS = 4096;

/** Bits that hold a value. The others are padding. */
export interface Leaf {
  readonly start: number;
  readonly width: number;
}

export interface PortedCell extends CellPorts {
  /** In bits. */
  readonly width: number;
  /** Counted from the start of the object. */
  readonly leaves: readonly Leaf[];
}

export interface CObject {
  readonly variable: Variable;
  readonly role: 'argument' | 'pointee' | 'global' | 'result';
  readonly bytes: number;
  readonly cells: readonly PortedCell[];
}

/** By object. */
export type Image = readonly Uint8Array[];

/** The result comes last. */
export function objectsOf({ call, cells }: Translation): CObject[] {
  const { result } = call.frame;
  const widthOf = (cell: StorageCell): number =>
    cell.width < Infinity ? cell.width : 8 * OPEN_WORDS * wordBytes(cell);
  const ported = (ports: CellPorts): PortedCell => {
    const { type, start } = ports.cell;
    const width = widthOf(ports.cell);
    return { ...ports, width, leaves: leavesOf(type!, start, width) };
  };
  return [...call.ports, result].map((variable) => {
    const last = variable.cells.at(-1);
    const role = variable.isGlobal ? 'global' : variable.storage === 'argument' ? 'argument' : 'pointee';
    return {
      variable,
      role: variable === result ? 'result' : role,
      bytes: last ? (last.start + widthOf(last)) / 8 : 0,
      cells: cells.filter(({ cell }) => cell.variable === variable).map(ported),
    };
  });
}

function leavesOf(type: Type, start: number, width: number): Leaf[] {
  if (type.kind === 'record') {
    return type
      .layout()
      .members.flatMap((member) =>
        leavesOf(member.type, start + member.start, member.width ?? 8 * sizeOf(member.type)),
      );
  }
  if (type.kind !== 'array') return [{ start, width: isBool(type) ? 1 : width }];
  const step = 8 * sizeOf(type.of);
  return range(Math.floor(width / step)).flatMap((index) => leavesOf(type.of, start + index * step, step));
}

export function readBits(bytes: Uint8Array, start: number, width: number): bigint {
  const covering = Buffer.from(bytes.subarray(start >> 3, (start + width + 7) >> 3)).reverse();
  return BigInt.asUintN(width, BigInt(`0x0${covering.toString('hex')}`) >> BigInt(start % 8));
}

function writeBits(bytes: Uint8Array, { start, width }: Leaf, value: bigint): void {
  let mask = ones(width) << BigInt(start % 8);
  let rest = (value << BigInt(start % 8)) & mask;
  for (let index = start >> 3; mask > 0n; index++) {
    bytes[index] = (bytes[index] & ~Number(mask & 0xffn)) | Number(rest & 0xffn);
    mask >>= 8n;
    rest >>= 8n;
  }
}

/** What a cell's port carries: the words of a RAM, or else one word. */
export function portWords({ cell, ram, width }: PortedCell, bytes: Uint8Array): bigint[] {
  const step = 8 * wordBytes(cell);
  const entries = (bits: number): bigint[] =>
    range(Math.ceil(width / step)).map((index) => readBits(bytes, cell.start + index * step, bits));
  if (ram) return entries(ram.width);
  return [holdsBools(cell) ? packEntries(entries(1), 1) : readBits(bytes, cell.start, width)];
}

/** An image with the given value in each leaf of the cells that are inputs, and 0 elsewhere. */
export function imageOf(
  objects: readonly CObject[],
  valuesFor: (cell: PortedCell, object: number) => (leaf: Leaf) => bigint,
): Image {
  return objects.map(({ bytes, cells }, object) => {
    const image = new Uint8Array(bytes);
    for (const cell of cells.filter(({ input, ram }) => input ?? ram)) {
      const valueOf = valuesFor(cell, object);
      for (const leaf of cell.leaves) writeBits(image, leaf, valueOf(leaf));
    }
    return image;
  });
}

/** An image with ones in the bits to compare: not padding, nor the leaves that an output with gaps has kept. */
export function careImage(
  objects: readonly CObject[],
  isKept?: (object: number, leaf: Leaf) => boolean,
): Image {
  return objects.map(({ bytes, cells }, object) => {
    const image = new Uint8Array(bytes);
    for (const { leaves, hasGaps } of cells) {
      for (const leaf of leaves) if (!hasGaps || !isKept?.(object, leaf)) writeBits(image, leaf, -1n);
    }
    return image;
  });
}
