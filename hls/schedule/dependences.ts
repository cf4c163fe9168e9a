import { isShift } from '../../rtl/design/operators.ts';
import { sourcesOf } from '../../rtl/design/wiring.ts';
import { cached, indexMap } from '../../support/collections.ts';
import { type Cdfg, type Operation, phisOf, type Ram } from '../cdfg/cdfg.ts';
import { operationName } from '../cdfg/print.ts';
import type { ByUnitKind, Dependence, Task, UnitKind } from './tasks.ts';

/** A load gives its address in one cycle, and gets its word in the next. */
const LOAD_CYCLES = 2;

export function unitKindOf(operator: Operation['operator']): UnitKind {
  if (operator === 'mul') return 'mul';
  if (['udiv', 'sdiv', 'urem', 'srem'].includes(operator)) return 'div';
  if (['and', 'or', 'xor'].includes(operator)) return 'logic';
  if (['rom', 'read', 'write', 'select', 'load', 'store'].includes(operator)) return 'memory';
  return isShift(operator) ? 'shift' : 'alu';
}

/** For a block that ends a round of a loop: the operations that each phi of the header takes its next value from. */
export function carriedBy({ blocks }: Cdfg, block: number): Map<number, number[]> {
  const headers = blocks[block].successors.filter((next) => next <= block).map((next) => blocks[next]);
  return new Map(
    headers.flatMap((header) =>
      phisOf(header).map(({ id, inputs }) => [id, sourcesOf(inputs[header.predecessors.indexOf(block)])]),
    ),
  );
}

/**
 * The operations of a block as tasks. Each waits for its operands. The accesses to a RAM take its port one
 * after another. A write to a flat array waits for the readers of the old one, so that both can be one register.
 */
export function tasksOf(
  operations: readonly Operation[],
  carried: ReadonlyMap<number, readonly number[]>,
  unitCycles: ByUnitKind,
): Task[] {
  const indices = indexMap(operations.map(({ id }) => id));
  const cycles = operations.map(({ operator }) =>
    operator === 'load' ? LOAD_CYCLES : (unitCycles[unitKindOf(operator)] ?? 1),
  );
  const results = (ids: readonly number[], distance: number): Dependence[] =>
    ids.flatMap((id) => indices.get(id) ?? []).map((task) => ({ task, latency: cycles[task], distance }));
  const lastAccess = new Map<Ram | undefined, number>();
  const readers = new Map<number, number[]>();
  return operations.map((operation, index) => {
    const { operator, inputs, memory } = operation;
    const sources = sourcesOf(inputs.flat());
    const dependences = [
      ...results(sources, 0),
      ...results(
        sources.flatMap((id) => carried.get(id) ?? []),
        1,
      ),
    ];
    const previous = lastAccess.get(memory);
    if (previous !== undefined) dependences.push({ task: previous, latency: 1, distance: 0 });
    if (memory) lastAccess.set(memory, index);
    const overwritten = operator === 'write' ? sourcesOf(inputs[0]) : [];
    for (const task of new Set(overwritten.flatMap((id) => readers.get(id) ?? []))) {
      dependences.push({ task, latency: cycles[task] - 1, distance: 0 });
    }
    for (const id of sources) cached(readers, id, () => []).push(index);
    return { name: operationName(operation), unit: unitKindOf(operator), cycles: cycles[index], dependences };
  });
}
