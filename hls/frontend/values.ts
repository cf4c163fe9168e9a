import type { Operator } from '../../rtl/design/operators.ts';
import { constantOf, type Wire, type Wiring } from '../../rtl/design/wiring.ts';
import { bitsFor, bitsOf } from '../../support/bits.ts';
import { repeat } from '../../support/collections.ts';
import { fail, type Warn } from '../../support/diagnostics.ts';
import { extend } from '../cdfg/fold.ts';
import type { GraphBuilder, Variable } from './graph-builder.ts';
import type { Constant } from './literals.ts';
import { refuse } from './tokens.ts';
import { commonType, INT, type IntegerType, LONG, OFFSET, promoted, scalarCount, scalarOf } from './types.ts';
import { storageWidth, type Type, VOID } from './types.ts';

export interface Value {
  readonly type: Type;
  /** Of a pointer: its offset into `target`, in scalars. */
  readonly bits: Wiring;
  readonly target?: Variable;
}

/** What an lvalue names: a variable, or a part of an array. */
export interface Place {
  readonly variable: Variable;
  readonly type: Type;
  readonly offset: Wiring;
}

const NOTHING: Value = { type: VOID, bits: [] };
const ZERO_OFFSET = repeat(0, OFFSET.width);

export function constantValue({ type, value }: Constant): Value {
  return { type, bits: bitsOf(value, type.width) };
}

export function truthValue(bit: Wire): Value {
  return { type: INT, bits: extend([bit], INT.width, false) };
}

export function placeOfVariable(variable: Variable): Place {
  return { variable, type: variable.type, offset: ZERO_OFFSET };
}

export function addressOf({ variable, type, offset }: Place): Value {
  return { type: { kind: 'pointer', of: type }, bits: offset, target: variable };
}

/** By C operator: for signed operands, and for unsigned ones. */
const OPERATORS: Partial<Record<string, readonly [Operator, Operator?]>> = {
  '+': ['add'],
  '-': ['sub'],
  '*': ['mul'],
  '/': ['sdiv', 'udiv'],
  '%': ['srem', 'urem'],
  '&': ['and'],
  '|': ['or'],
  '^': ['xor'],
  '<<': ['shl'],
  '>>': ['ashr', 'lshr'],
};

/** C's conversions, operators, loads and stores. Errors are placed at the builder's current position. */
export class Values {
  private readonly graph: GraphBuilder;
  private readonly warn: Warn | undefined;

  constructor(graph: GraphBuilder, warn: Warn | undefined) {
    this.graph = graph;
    this.warn = warn;
  }

  integerType({ type }: Value): IntegerType {
    if (type.kind === 'integer') return type;
    if (type.kind === 'void') {
      fail('this has no value: its type is void', 'Give the function a result.', this.graph.at);
    }
    return refuse(
      'a pointer used as a number',
      "Read what it points to, with '*' or an index.",
      this.graph.at,
    );
  }

  isTrue(value: Value): Wire {
    const zero = repeat(0, this.integerType(value).width);
    return this.invert(this.graph.folder.compare('eq', value.bits, zero));
  }

  invert(bit: Wire): Wire {
    return this.graph.folder.not([bit])[0];
  }

  convert(value: Value, type: Type): Value {
    if (type.kind === 'void') return NOTHING;
    if (type.kind === 'integer') {
      const { signed } = this.integerType(value);
      return { type, bits: type.width === 1 ? [this.isTrue(value)] : extend(value.bits, type.width, signed) };
    }
    if (value.type.kind !== 'pointer') {
      refuse(
        'a number used as a pointer',
        "Point at a variable or an array, with '&' or its name.",
        this.graph.at,
      );
    }
    if (storageWidth(scalarOf(type.of)) !== storageWidth(scalarOf(value.type.of))) {
      refuse(
        'a pointer to a type of another size',
        'Take the value apart with shifts and masks.',
        this.graph.at,
      );
    }
    return { ...value, type };
  }

  binary(operator: string, left: Value, right: Value): Value {
    if (left.type.kind === 'pointer' || right.type.kind === 'pointer') {
      return this.pointerBinary(operator, left, right);
    }
    const shifts = operator === '<<' || operator === '>>';
    const [leftType, rightType] = [this.integerType(left), this.integerType(right)];
    const type = shifts ? promoted(leftType) : commonType(leftType, rightType);
    const [a, b] = [left, right].map((value) => this.convert(value, type).bits);
    const names = OPERATORS[operator];
    if (!names) return truthValue(this.compare(operator, a, b, type.signed));
    const name = (type.signed ? undefined : names[1]) ?? names[0];
    // A shift count is taken modulo the width, as x86 and ARM64 do.
    return { type, bits: this.graph.folder.binary(name, a, shifts ? b.slice(0, bitsFor(type.width)) : b) };
  }

  private compare(operator: string, a: Wiring, b: Wiring, signed: boolean): Wire {
    const { folder } = this.graph;
    const ordered = operator !== '==' && operator !== '!=';
    const [low, high] = operator === '>' || operator === '<=' ? [b, a] : [a, b];
    const result = ordered ? folder.compare(signed ? 'slt' : 'ult', low, high) : folder.compare('eq', a, b);
    return ['!=', '<=', '>='].includes(operator) ? this.invert(result) : result;
  }

  private pointerBinary(operator: string, left: Value, right: Value): Value {
    if (left.type.kind !== 'pointer') {
      return operator === '+' ? this.pointerBinary(operator, right, left) : this.convert(right, INT);
    }
    const stride = constantValue({ type: OFFSET, value: BigInt(scalarCount(left.type.of)) });
    const offset = { type: OFFSET, bits: left.bits };
    if (right.type.kind !== 'pointer') {
      if (operator !== '+' && operator !== '-') return this.convert(left, INT);
      const distance = this.binary('*', this.convert(right, OFFSET), stride);
      return { ...left, bits: this.binary(operator, offset, distance).bits };
    }
    if (left.target !== right.target || (operator !== '-' && operator in OPERATORS)) {
      refuse('this use of two pointers', 'Subtract or compare pointers into one array only.', this.graph.at);
    }
    const result = this.binary(operator, offset, { type: OFFSET, bits: right.bits });
    return operator === '-' ? this.convert(this.binary('/', result, stride), LONG) : result;
  }

  dereference({ type, bits, target }: Value): Place {
    if (type.kind !== 'pointer') {
      fail('this is not a pointer or an array', "Remove the '*' or the index.", this.graph.at);
    }
    if (!target) {
      fail('this pointer points nowhere yet', 'Give it the address of a variable first.', this.graph.at);
    }
    return { variable: target, type: type.of, offset: bits };
  }

  /** An array gives a pointer to its first entry. */
  load(place: Place): Value {
    const { variable, type } = place;
    const { graph } = this;
    if (type.kind === 'array') return addressOf({ ...place, type: type.of });
    if (graph.path.reachable && graph.path.unwritten.has(variable)) {
      const remedy =
        'A pointer parameter is an output: write it first, and pass the old value as a parameter of its own.';
      fail(`*${variable.name} may be read before it is written`, remedy, graph.at);
    }
    const index = this.indexOf(place);
    const whole = graph.read(variable);
    const bits = index
      ? graph.folder.fold({ operator: 'read', width: storageWidth(type), inputs: [whole, index] })
      : whole;
    return { type, bits, target: variable.target };
  }

  store(place: Place, value: Value): Value {
    const { variable, type } = place;
    if (variable.isConst) {
      fail(`'${variable.name}' is const`, 'Remove the const, or write to a copy.', this.graph.at);
    }
    if (type.kind === 'array') {
      fail('an array cannot be assigned', 'Assign its entries in a loop.', this.graph.at);
    }
    const index = this.indexOf(place);
    if (!index) return this.assign(variable, value);
    const converted = this.convert(value, type);
    const whole = this.graph.read(variable);
    const inputs = [whole, index, converted.bits];
    this.graph.write(variable, this.graph.folder.fold({ operator: 'write', width: whole.length, inputs }));
    return converted;
  }

  /** Gives a scalar its value, const or not. */
  assign(variable: Variable, value: Value): Value {
    const converted = this.convert(value, variable.type);
    if (converted.target && (variable.target ??= converted.target) !== converted.target) {
      const construct = `a pointer to both '${variable.target.name}' and '${converted.target.name}'`;
      refuse(construct, 'Use a pointer for each, or put them in one array.', this.graph.at);
    }
    if (converted.bits.length > 0) this.graph.write(variable, converted.bits);
    return converted;
  }

  /** Only the bits that can tell the entries apart are used. A scalar has no index. */
  private indexOf({ variable, offset }: Place): Wiring | undefined {
    const { at, path } = this.graph;
    const constant = constantOf(offset);
    const count = scalarCount(variable.type);
    if (variable.type.kind !== 'array') {
      if (constant === 0n || !path.reachable || !variable.isPort) return undefined;
      refuse(
        `an index into the output '${variable.name}'`,
        'Give each output a pointer parameter of its own.',
        at,
      );
    }
    if (path.reachable && constant !== undefined && constant >= count) {
      this.warn?.({
        message: `index ${BigInt.asIntN(OFFSET.width, constant)} is outside '${variable.name}'`,
        at,
      });
    }
    return offset.slice(0, Math.max(1, bitsFor(count)));
  }
}
