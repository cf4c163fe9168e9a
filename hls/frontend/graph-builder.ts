import { isConstantWire, sourceOf, wholeOf, type Wire, type Wiring } from '../../rtl/design/wiring.ts';
import { repeat, sameItems, unique } from '../../support/collections.ts';
import { fail, type Position } from '../../support/diagnostics.ts';
import { plural } from '../../support/text.ts';
import type { Block, Operation } from '../cdfg/cdfg.ts';
import { type Emitter, Folder, type Request } from '../cdfg/fold.ts';
import { storageWidth, type Type } from './types.ts';

const MAX_OPERATIONS = 50_000;
const MAX_OPERAND_BITS = 20_000_000;

/** A C object. An array is one wide word, with entry 0 lowest. */
export interface Variable {
  readonly name: string;
  readonly type: Type;
  readonly isConst?: boolean;
  /** Whether it stands for what a pointer parameter of the top function points to. */
  readonly isPort?: boolean;
  /** The value of a constant that lives outside the function's flow. */
  readonly fixed?: Wiring;
  /** For a pointer: the one variable that it points into. */
  target?: Variable;
}

/** A point in the flow of control, with the value that each variable has there. */
export interface Path {
  readonly block: DraftBlock;
  readonly values: Map<Variable, Wiring>;
  /** The outputs that some way to this point leaves unwritten. */
  readonly unwritten: Set<Variable>;
  /** Code that cannot be reached is still checked, but goes into blocks that nothing leads to. */
  readonly reachable: boolean;
}

type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

interface DraftBlock {
  readonly number: number;
  readonly operations: Operation[];
  readonly predecessors: number[];
  readonly successors: number[];
  branch?: Block['branch'];
}

export interface LoopHeader {
  readonly block: DraftBlock;
  /** The inputs of each variable's phi, still open for the back edges. */
  readonly inputs: Map<Variable, Wiring[]>;
}

/** Builds SSA form straight from structured code: phis are made where paths meet. */
export class GraphBuilder implements Emitter {
  readonly blocks: DraftBlock[] = [];
  readonly folder = new Folder(this);
  /** The position that new operations take. */
  at: Position;
  path: Path;
  private readonly operations: Mutable<Operation>[] = [];
  private operandBits = 0;

  constructor(at: Position) {
    this.at = at;
    this.path = { block: this.newBlock(), values: new Map(), unwritten: new Set(), reachable: true };
  }

  emit(request: Request): Wiring {
    return this.add(request);
  }

  definitionOf(id: number): Operation | undefined {
    return this.operations[id];
  }

  input(name: string, width: number): Wiring {
    return this.add({ operator: 'input', width, inputs: [], variable: name });
  }

  /** A variable that has no value yet reads as 0. */
  read(variable: Variable, path = this.path): Wiring {
    return variable.fixed ?? path.values.get(variable) ?? repeat(0, storageWidth(variable.type));
  }

  write(variable: Variable, value: Wiring): void {
    const definition = this.operations[sourceOf(value[0])];
    if (definition && variable.name) definition.variable ??= variable.name;
    this.path.values.set(variable, value);
    this.path.unwritten.delete(variable);
  }

  /** Ends the current path, and gives those for a true and a false condition. */
  branch(condition: Wire): [Path, Path] {
    const { path } = this;
    if (!path.reachable || isConstantWire(condition)) {
      return condition === 1 ? [path, this.fork(false)] : [this.fork(false), path];
    }
    const arms: [Path, Path] = [this.fork(true), this.fork(true)];
    path.block.branch = { condition, at: this.at };
    for (const arm of arms) link(path.block, arm.block);
    return arms;
  }

  /** Hands over the current path, as a jump does; what follows cannot be reached. */
  leave(): Path {
    const { path } = this;
    this.path = this.fork(false);
    return path;
  }

  /** Continues where the given paths meet. */
  merge(paths: readonly Path[]): void {
    const live = paths.filter(({ reachable }) => reachable);
    const variables = unique(paths.flatMap(({ values }) => [...values.keys()]));
    const unwritten = new Set(live.flatMap((path) => [...path.unwritten]));
    const block = live.length === 1 ? live[0].block : this.newBlock();
    if (live.length > 1) for (const path of live) link(path.block, block);
    this.path = { block, values: new Map(), unwritten, reachable: live.length > 0 };
    for (const variable of variables) {
      const inputs = (live.length > 0 ? live : paths.slice(0, 1)).map((path) => this.read(variable, path));
      const same = inputs.every((input) => input === inputs[0] || sameItems(input, inputs[0]));
      this.path.values.set(variable, same ? inputs[0] : this.phi(variable, inputs));
    }
  }

  /** Every variable that can change gets a phi; the needless ones are removed later. */
  enterLoop(mayChange: (variable: Variable) => boolean): LoopHeader {
    const before = this.path;
    this.path = this.fork(before.reachable);
    if (before.reachable) link(before.block, this.path.block);
    const changing = [...before.values].filter(([variable]) => !variable.isConst && mayChange(variable));
    const inputs = new Map(changing.map(([variable, value]) => [variable, [value]]));
    for (const [variable, list] of inputs) this.path.values.set(variable, this.phi(variable, list));
    return { block: this.path.block, inputs };
  }

  repeatLoop({ block, inputs }: LoopHeader, paths: readonly Path[]): void {
    for (const path of paths.filter(({ reachable }) => reachable)) {
      link(path.block, block);
      for (const [variable, list] of inputs) list.push(this.read(variable, path));
    }
  }

  /** Does some work off the flow of control, for its type or its constant value alone. */
  aside<Result>(reachable: boolean, work: () => Result): Result {
    const { path } = this;
    this.path = this.fork(reachable);
    const result = work();
    this.path = path;
    return result;
  }

  private fork(reachable: boolean): Path {
    const { values, unwritten } = this.path;
    return { block: this.newBlock(), values: new Map(values), unwritten: new Set(unwritten), reachable };
  }

  private phi({ name }: Variable, inputs: Wiring[]): Wiring {
    return this.add({ operator: 'phi', width: inputs[0].length, inputs, variable: name || undefined });
  }

  private add(parts: Omit<Operation, 'id' | 'at'>): Wiring {
    const operation = { ...parts, id: this.operations.length, at: this.at };
    this.operandBits += parts.inputs.reduce((bits, input) => bits + input.length, 0);
    this.checkSize();
    this.operations.push(operation);
    this.path.block.operations.push(operation);
    return wholeOf(operation.id, operation.width);
  }

  private newBlock(): DraftBlock {
    const block = { number: this.blocks.length, operations: [], predecessors: [], successors: [] };
    this.checkSize();
    this.blocks.push(block);
    return block;
  }

  private checkSize(): void {
    if (
      Math.max(this.operations.length, this.blocks.length) < MAX_OPERATIONS &&
      this.operandBits < MAX_OPERAND_BITS
    ) {
      return;
    }
    const limit = `${plural(MAX_OPERATIONS, 'operation')} or blocks, or ${plural(MAX_OPERAND_BITS, 'operand bit')}`;
    fail(
      `with its calls inlined, the function has more than ${limit}`,
      'Use loops in place of repeated code.',
      this.at,
    );
  }
}

function link(from: DraftBlock, to: DraftBlock): void {
  from.successors.push(to.number);
  to.predecessors.push(from.number);
}
