import { bitsOf } from '../../support/bits.ts';
import { cached, range } from '../../support/collections.ts';
import { plural } from '../../support/text.ts';
import { choice, combine, constant, type Formula, not, pin } from './cell.ts';
import { LOCAL, NeedsSynthesis } from './hierarchy.ts';
import type { Scanner } from './scanner.ts';

/** What `enable ? data : 1'bz` gives. */
export interface Driver {
  readonly kind: 'driver';
  readonly data: Formula;
  readonly enable: Formula;
}

/** A net of the module, or a function of such nets, in which a pin is named by the net's number. */
export type Bit = number | Formula | Driver;
/** Leftmost first. */
export type Vector = readonly Bit[];

export interface Range {
  readonly left: number;
  readonly right: number;
}

const MAX_VECTOR_WIDTH = 65_536;
const MAX_NESTING = 500;
/** Loosest first. */
const LEVELS = [['||'], ['&&'], ['|'], ['^', '~^', '^~'], ['&']];
const KINDS = { '|': 'or', '^': 'xor', '&': 'and' } as const;
const BEHAVIOURAL = /^([-+*/%<>=!]|`|\$\w|"|&&&)/;

export function formulaOf(bit: Bit): Formula {
  if (typeof bit === 'number') return bit < 0 ? constant(Math.min(2, -1 - bit)) : pin(String(bit));
  return bit.kind === 'driver' ? choice(bit.enable, bit.data, constant(2)) : bit;
}

function selected(test: Formula, high: Bit, low: Bit): Bit {
  if (high === LOCAL.open) return low === LOCAL.open ? low : selected(not(test), low, high);
  const [first, second] = [high, low].map((bit) =>
    typeof bit !== 'number' && bit.kind === 'driver' ? bit : undefined,
  );
  const data = first?.data ?? formulaOf(high);
  if (low === LOCAL.open) {
    return { kind: 'driver', data, enable: combine('and', first ? [test, first.enable] : [test]) };
  }
  const value = choice(test, data, second?.data ?? formulaOf(low));
  if (!first && !second) return value;
  return {
    kind: 'driver',
    data: value,
    enable: choice(test, first?.enable ?? constant(1), second?.enable ?? constant(1)),
  };
}

/** Cuts a vector to a width, or puts zeros before it. */
export function fitted(vector: Vector, width: number): Vector {
  return vector.length === width ? vector : range(width).map((bit) => vector.at(bit - width) ?? LOCAL.zero);
}

/** The nets of one module, and the expressions over them that a netlist may hold: wiring and bitwise operators. */
export class VerilogExpressions {
  readonly netNames: string[] = [];
  private readonly scanner: Scanner;
  /** A name has one net, or `range` and the first of its nets. */
  private readonly signals = new Map<string, number | (Range & { readonly first: number })>();
  private depth = 0;

  constructor(scanner: Scanner) {
    this.scanner = scanner;
  }

  behaviour(what: string): never {
    throw new NeedsSynthesis({ what, offset: this.scanner.offset });
  }

  /** A wrong token is behaviour if it is an operator that gates do not have, and otherwise an error. */
  expect(token: string): void {
    if (!this.scanner.accept(token)) this.unexpected(`'${token}'`);
  }

  identifier(): string {
    const { token } = this.scanner;
    if (!/^[A-Za-z_\\]/.test(token)) this.unexpected('a name');
    this.scanner.next();
    return token.startsWith('\\') ? token.slice(1) : token;
  }

  /** `[7:0]`, or `[3]` for one bit. */
  optionalRange(): Range | undefined {
    if (!this.scanner.accept('[')) return undefined;
    const left = this.index();
    const right = this.scanner.accept(':') ? this.index() : left;
    this.checkWidth(Math.abs(left - right) + 1);
    this.expect(']');
    return { left, right };
  }

  /** Declaring a name again, as `wire` after `output`, gives the same nets. */
  declare(name: string, bounds?: Range): readonly number[] {
    cached(this.signals, name, () => {
      const first = this.netNames.length;
      if (!bounds) return this.netNames.push(name) - 1;
      for (const index of indicesOf(bounds)) this.netNames.push(`${name}[${index}]`);
      return { ...bounds, first };
    });
    return this.select(name, undefined, this.scanner.offset);
  }

  /** `width` is that of the target, to which Verilog widens the operands first. */
  expression(width = 0): Vector {
    if (++this.depth > MAX_NESTING) {
      this.scanner.refuse(
        `this expression is nested more than ${MAX_NESTING} deep`,
        'Use wires for its parts.',
      );
    }
    const first = this.operand(width);
    const value = /^[,);}]$/.test(this.scanner.token) ? first : this.binary(first, 0, width);
    const result = this.scanner.accept('?') ? this.conditional(value, width) : value;
    this.depth--;
    return result;
  }

  private unexpected(wanted: string): never {
    const { token } = this.scanner;
    return BEHAVIOURAL.test(token) ? this.behaviour(`'${token}'`) : this.scanner.unexpected(wanted);
  }

  private checkWidth(width: number): number {
    if (width > MAX_VECTOR_WIDTH) {
      this.scanner.refuse(`this is wider than ${plural(MAX_VECTOR_WIDTH, 'bit')}`, 'Use a narrower vector.');
    }
    return width;
  }

  private index(): number {
    const sign = this.scanner.accept('-') ? -1 : 1;
    if (this.scanner.at('')) this.scanner.unexpected('an index');
    return /^\d+$/.test(this.scanner.token)
      ? sign * Number(this.scanner.next())
      : this.behaviour('an index that is not a number');
  }

  private conditional(test: Vector, width: number): Vector {
    // The test has its own width, but was read at that of the target.
    if (width > 1 && test.length > 1 && test.some((bit) => typeof bit !== 'number')) {
      this.behaviour('a test of a vector');
    }
    const high = this.expression(width);
    this.expect(':');
    const low = this.expression(width);
    const size = Math.max(high.length, low.length);
    const [highs, lows] = [fitted(high, size), fitted(low, size)];
    return highs.map((bit, index) => selected(combine('or', test.map(formulaOf)), bit, lows[index]));
  }

  private binary(first: Vector, lowest: number, width: number): Vector {
    let left = first;
    for (;;) {
      const { token } = this.scanner;
      const level = LEVELS.findIndex((operators) => operators.includes(token));
      if (level < lowest) return left;
      this.scanner.next();
      const right = this.binary(this.operand(width), level + 1, width);
      const size = Math.max(left.length, right.length);
      if (size > 1 && (level < 2 || token.length > 1)) this.behaviour(`'${token}' on a vector`);
      const kind = KINDS[token.replace('~', '')[0] as keyof typeof KINDS];
      const rights = fitted(right, size);
      const bits = fitted(left, size).map((bit, index) =>
        combine(kind, [formulaOf(bit), formulaOf(rights[index])]),
      );
      left = token.includes('~') ? bits.map(not) : bits;
    }
  }

  private operand(width: number): Vector {
    const { scanner } = this;
    const { token, offset } = scanner;
    if (/^[A-Za-z_\\]/.test(token)) return this.select(this.identifier(), this.optionalRange(), offset);
    if (/^[\d']/.test(token)) return this.constant(scanner.next(), offset);
    if (scanner.accept('{')) return this.concatenation();
    if (scanner.accept('(')) {
      const inner = this.expression(width);
      this.expect(')');
      return inner;
    }
    if (!['~', '!'].includes(token)) {
      return /^[&|^~]/.test(token)
        ? this.behaviour(`the reduction '${token}'`)
        : this.unexpected('an expression');
    }
    if (++this.depth > MAX_NESTING) this.behaviour('a long chain of inversions');
    scanner.next();
    const inner = this.operand(token === '~' ? width : 0);
    this.depth--;
    if (token === '!') return [not(combine('or', inner.map(formulaOf)))];
    return fitted(inner, Math.max(width, inner.length)).map((bit) => not(formulaOf(bit)));
  }

  private concatenation(): Vector {
    const { scanner } = this;
    const count = /^\d+$/.test(scanner.token) ? Number(scanner.token) : undefined;
    const parts = [this.expression()];
    if (count !== undefined && scanner.accept('{')) {
      const repeated = this.concatenation();
      scanner.countBits(this.checkWidth(count * repeated.length));
      parts[0] = range(count).flatMap(() => repeated);
    }
    for (
      let width = parts[0].length;
      scanner.accept(',');
      width = this.checkWidth(width + parts[parts.length - 1].length)
    ) {
      parts.push(this.expression());
    }
    this.expect('}');
    return parts.flat();
  }

  private constant(token: string, offset: number): Vector {
    const match = /^(?:(\d*)'s?([bodh]))?([\da-fxz?]+)$/.exec(token.toLowerCase().replace(/[\s_]/g, ''));
    const [, size, base = 'd', digits = ''] = match ?? [];
    const digitWidth = { b: 1, o: 3, h: 4 }[base];
    const valid = { b: /^[01xz?]+$/, o: /^[0-7xz?]+$/, d: /^(\d+|[xz?])$/, h: /./ }[base]?.test(digits);
    if (!valid || size === '0') {
      this.scanner.refuse(`'${token}' is not a number`, "Write it as in 4'b10x1.", offset);
    }
    const width = this.checkWidth(Number(size || 32));
    this.scanner.countBits(Number(size || 0));
    const bitsOfDigits = (text: string, count: number, value: () => bigint): number[] =>
      /[xz?]/.test(text)
        ? range(count).map(() => (text === 'x' ? LOCAL.unknown : LOCAL.open))
        : bitsOf(value(), count)
            .map((bit) => -1 - bit)
            .reverse();
    const bits = digitWidth
      ? [...digits].flatMap((digit) => bitsOfDigits(digit, digitWidth, () => BigInt(`0x${digit}`)))
      : bitsOfDigits(digits, width, () => BigInt(digits));
    return range(width).map(
      (bit) => bits.at(bit - width) ?? (bits[0] <= LOCAL.unknown ? bits[0] : LOCAL.zero),
    );
  }

  /** A name that was never declared is a one-bit wire. */
  private select(name: string, part: Range | undefined, offset: number): readonly number[] {
    const signal = this.signals.get(name) ?? (part ? undefined : this.declare(name)[0]);
    if (signal === undefined) {
      this.scanner.refuse(`'${name}' is not declared`, 'Declare the vector before its use.', offset);
    }
    if (typeof signal === 'number') {
      if (part && (part.left !== 0 || part.right !== 0)) {
        this.scanner.refuse(`'${name}' is a single bit`, 'Remove the index.', offset);
      }
      return [signal];
    }
    const { left, right, first } = signal;
    const indices = indicesOf(part ?? signal);
    this.scanner.countBits(indices.length);
    return indices.map((index) => {
      if ((index - left) * (index - right) > 0) {
        this.scanner.refuse(`'${name}' has no bit ${index}`, `Its bits are [${left}:${right}].`, offset);
      }
      return first + Math.abs(index - left);
    });
  }
}

function indicesOf({ left, right }: Range): number[] {
  return left === right
    ? [left]
    : range(Math.abs(left - right) + 1).map((step) => left + Math.sign(right - left) * step);
}
