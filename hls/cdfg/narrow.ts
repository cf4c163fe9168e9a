import {
  bitOf,
  isConstantWire,
  rewire,
  sourceOf,
  wire,
  type Wire,
  type Wiring,
} from '../../rtl/design/wiring.ts';
import { bitsOf, valueOf } from '../../support/bits.ts';
import { indexMap, range } from '../../support/collections.ts';
import { type Cdfg, mapWirings, type Operation, operationsById } from './cdfg.ts';

/** Each result bit depends on the same bit of the operands alone. */
const BIT_BY_BIT = ['phi', 'and', 'or', 'xor'];
/** Each result bit depends on no higher bit of the operands. */
const LOW_BITS_ONLY = ['add', 'sub', 'mul', 'shl'];

/** Cuts every operation down to the bits that some output or branch needs, and drops those with none. */
export function narrow(cdfg: Cdfg): Cdfg {
  const needed = neededBits(cdfg);
  const places = new Map<number, Map<number, number>>();
  const blocks = cdfg.blocks.map((block) => {
    const operations = block.operations.flatMap((operation) => {
      const kept = keptBits(operation, needed.get(operation.id)!);
      places.set(operation.id, indexMap(kept));
      return kept.length > 0 ? cutDown(operation, kept) : [];
    });
    return { ...block, operations };
  });
  return mapWirings({ ...cdfg, blocks }, (wiring) =>
    rewire(wiring, (id, bit) => wire(id, places.get(id)!.get(bit)!)),
  );
}

function neededBits(cdfg: Cdfg): Map<number, Uint8Array> {
  const operations = operationsById(cdfg);
  const needed = new Map([...operations].map(([id, { width }]) => [id, new Uint8Array(width)]));
  const started = new Set<number>();
  const pending: Wire[] = [
    ...cdfg.outputs.flatMap(({ wiring }) => wiring),
    ...cdfg.blocks.flatMap(({ branch }) => branch?.condition ?? []),
  ];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const [id, bit] = [sourceOf(next), bitOf(next)];
    if (isConstantWire(next) || needed.get(id)![bit]) continue;
    needed.get(id)![bit] = 1;
    const { operator, inputs } = operations.get(id)!;
    const aligned = alignedInputs(operator, inputs);
    for (const input of aligned) pending.push(input[bit]);
    if (LOW_BITS_ONLY.includes(operator) && bit > 0) pending.push(wire(id, bit - 1));
    if (started.has(id)) continue;
    started.add(id);
    for (const other of inputs.slice(aligned.length).flat()) pending.push(other);
  }
  return needed;
}

/** The leading operands whose bits line up with those of the result. The others are needed whole. */
function alignedInputs(operator: string, inputs: readonly Wiring[]): readonly Wiring[] {
  if (operator === 'shl') return inputs.slice(0, 1);
  return BIT_BY_BIT.includes(operator) || LOW_BITS_ONLY.includes(operator) ? inputs : [];
}

function keptBits({ operator, width }: Operation, needed: Uint8Array): number[] {
  const divisible = [...BIT_BY_BIT, ...LOW_BITS_ONLY, 'rom'].includes(operator);
  if (divisible) return range(width).filter((bit) => needed[bit]);
  return needed.includes(1) ? range(width) : [];
}

function cutDown(operation: Operation, kept: readonly number[]): Operation {
  const { operator, width, inputs, table } = operation;
  if (kept.length === width) return operation;
  const pick = (bits: readonly number[]): number[] => kept.map((bit) => bits[bit]);
  const aligned = alignedInputs(operator, inputs);
  return {
    ...operation,
    width: kept.length,
    inputs: [...aligned.map(pick), ...inputs.slice(aligned.length)],
    table: table?.map((entry) => valueOf(pick(bitsOf(entry, width)))),
  };
}
