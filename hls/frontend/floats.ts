import { constantOf } from '../../rtl/design/wiring.ts';
import { bitsOf } from '../../support/bits.ts';
import { fail } from '../../support/diagnostics.ts';
import { fullInterval } from '../cdfg/intervals.ts';
import type { Context } from './context.ts';
import {
  DOUBLE,
  FLOAT,
  type FloatType,
  INT,
  type IntegerType,
  LONG,
  type Type,
  valueWidth,
} from './types.ts';
import { constantValue, truthValue, type Value } from './values.ts';

// Floating point is done while translating, on constants alone. A value is its IEEE 754 bits.

const bytes = new DataView(new ArrayBuffer(8));

const OPERATIONS: Partial<Record<string, (a: number, b: number) => number | boolean>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '<': (a, b) => a < b,
  '>': (a, b) => a > b,
  '<=': (a, b) => a <= b,
  '>=': (a, b) => a >= b,
  '==': (a, b) => a === b,
  '!=': (a, b) => a !== b,
};

function roundAway(x: number): number {
  return Math.sign(x) * Math.round(Math.abs(x));
}

function roundEven(x: number): number {
  return Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x);
}

type MathFunction = (...operands: number[]) => number;

/** Those of `<math.h>` that have one right answer. */
const EXACT: Partial<Record<string, MathFunction>> = {
  ...{ sqrt: Math.sqrt, fabs: Math.abs, floor: Math.floor, ceil: Math.ceil, trunc: Math.trunc },
  ...{
    round: roundAway,
    lround: roundAway,
    llround: roundAway,
    rint: roundEven,
    lrint: roundEven,
    nearbyint: roundEven,
  },
  ...{ fmin: Math.min, fmax: Math.max, fmod: (a, b) => a % b, ldexp: (a, b) => a * 2 ** b },
};
const APPROXIMATE = 'pow exp log log2 log10 sin cos tan asin acos atan atan2 sinh cosh tanh cbrt hypot'.split(
  ' ',
);

export function floatValue(context: Context, number: number, type: FloatType): Value {
  if (type.width > DOUBLE.width) return refused(context, type);
  if (type.width === FLOAT.width) bytes.setFloat32(0, number, true);
  else bytes.setFloat64(0, number, true);
  return { type, bits: bitsOf(bytes.getBigUint64(0, true), type.width) };
}

/** The number that an integer or a floating value holds, if it is constant. */
function numberOf(context: Context, value: Value): number | undefined {
  const { type } = value;
  const constant = constantOf(value.bits);
  if (constant === undefined) return undefined;
  if (type.kind !== 'float') {
    return Number(
      context.values.integerType(value).signed ? BigInt.asIntN(value.bits.length, constant) : constant,
    );
  }
  bytes.setBigUint64(0, BigInt.asUintN(64, constant), true);
  if (type.width > DOUBLE.width) return undefined;
  return type.width === FLOAT.width ? bytes.getFloat32(0, true) : bytes.getFloat64(0, true);
}

function refused(context: Context, type: Type): Value {
  const what =
    type.kind === 'float' && type.width > DOUBLE.width ? 'long double' : 'floating point at run time';
  return {
    type,
    bits: context.refuseValue(
      `${what} is not supported`,
      'Use integers, scaled to a fixed point.',
      valueWidth(type),
    ),
  };
}

export function toFloat(context: Context, value: Value, type: FloatType): Value {
  if (value.type.kind === 'float' && value.type.width === type.width) return { ...value, type };
  const number = numberOf(context, value);
  return number === undefined ? refused(context, type) : floatValue(context, number, type);
}

/** A number that does not fit becomes the nearest that does, as when gcc folds it. */
export function fromFloat(context: Context, value: Value, type: IntegerType): Value {
  const number = numberOf(context, value);
  if (number === undefined) return refused(context, type);
  if (type.isBool) return constantValue({ type, value: BigInt(number !== 0) });
  const { low, high } = fullInterval(type.width, type.signed);
  const whole = Math.trunc(number) || 0;
  if (Number.isNaN(number) || whole < low || whole > high) {
    context.warn(
      `${number} does not fit its integer type, and C leaves the result open`,
      'Keep the constant in range.',
    );
  }
  return constantValue({ type, value: whole < low ? low : whole > high ? high : BigInt(whole) });
}

/** Of two types, of which one at least is floating. */
export function commonFloat(a: Type, b: Type): FloatType {
  return [a, b].filter((type) => type.kind === 'float').reduce((x, y) => (x.width >= y.width ? x : y));
}

export function floatBinary(context: Context, operator: string, left: Value, right: Value): Value {
  const type = commonFloat(left.type, right.type);
  const operation =
    OPERATIONS[operator] ?? fail(`'${operator}' needs integers`, 'Cast the operand.', context.graph.at);
  const isTest = typeof operation(0, 0) === 'boolean';
  const [a, b] = [left, right].map((value) => numberOf(context, value));
  if (a === undefined || b === undefined || type.width > DOUBLE.width) {
    return refused(context, isTest ? INT : type);
  }
  const result = type.width === FLOAT.width ? operation(Math.fround(a), Math.fround(b)) : operation(a, b);
  return typeof result === 'boolean' ? truthValue(+result) : floatValue(context, result, type);
}

export function isMathFunction(name: string): boolean {
  return [name, name.replace(/f$/, '')].some(
    (stem) => Object.hasOwn(EXACT, stem) || APPROXIMATE.includes(stem),
  );
}

export function callMath(context: Context, name: string, actuals: readonly Value[]): Value {
  const stem = name.replace(/f$/, '');
  const type = stem === name ? DOUBLE : FLOAT;
  const operands = actuals.map((actual) => numberOf(context, actual));
  if (!operands.every((operand) => operand !== undefined)) return refused(context, type);
  const compute = EXACT[stem] ?? (Math[stem as 'sin'] as MathFunction);
  const result = compute(...(type === FLOAT ? operands.map(Math.fround) : operands));
  if (!EXACT[stem] && !Number.isInteger(result)) {
    context.warn(
      `Kensa's ${name} may differ from gcc's in its last bit`,
      'Check with kensa cosim, or write the constant out.',
    );
  }
  const value = floatValue(context, result, type);
  return /^l+r/.test(stem) ? fromFloat(context, value, LONG) : value;
}
