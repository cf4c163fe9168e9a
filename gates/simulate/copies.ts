import { range } from '../../support/collections.ts';
import { NO_SITE, type Program } from './program.ts';

const TRUE = 1;
/** Stands for the literal that is always X, until the nodes are counted. */
const UNKNOWN = -2;

/** One copy of a circuit inside a larger one: node n of the circuit is node n + offset. */
export interface Copy {
  readonly offset: number;
  readonly sources: readonly number[];
  /** The literals of the outputs, and of the D pins. */
  readonly outputs: readonly number[];
  readonly captured: readonly number[];
}

/** Builds a combinational program out of copies of a circuit, so that a harder question becomes a stuck-at one. */
export class Copies {
  /** The literals of the new program's columns. */
  readonly columns: readonly number[];
  private readonly program: Program;
  private readonly operands = [0, 0];
  private readonly isXor = [0];

  constructor(program: Program, columns: number) {
    this.program = program;
    this.columns = range(columns).map((column) => this.and(2 * column + 2, TRUE));
  }

  and(a: number, b: number): number {
    return this.node(a, b, 0);
  }

  or(a: number, b: number): number {
    return this.and(a ^ 1, b ^ 1) ^ 1;
  }

  xor(a: number, b: number): number {
    return this.node(a, b, 1);
  }

  /** `sources` has a literal for each input and flip-flop. */
  add(sources: readonly number[]): Copy {
    const { nodes, operands, isXor, outputs, flipFlops } = this.program;
    const offset = this.isXor.length - 1;
    const moved = (literal: number): number => this.literalIn({ offset }, literal);
    for (const source of sources) this.and(source, TRUE);
    for (let node = sources.length + 1; node < nodes; node++) {
      this.node(moved(operands[2 * node]), moved(operands[2 * node + 1]), isXor[node]);
    }
    const sinks = range(outputs + flipFlops).map((sink) => 2 * (offset + nodes - outputs - flipFlops + sink));
    return { offset, sources, outputs: sinks.slice(0, outputs), captured: sinks.slice(outputs) };
  }

  literalIn({ offset }: Pick<Copy, 'offset'>, literal: number): number {
    if (literal >= 2 * this.program.nodes) return UNKNOWN + (literal & 1);
    return literal > TRUE ? literal + 2 * offset : literal;
  }

  /** The circuit's nets and lines are those of the copy `faulty`. */
  finish({ offset }: Copy, observed: readonly number[]): Program {
    for (const literal of observed) this.and(literal, TRUE);
    const nodes = this.isXor.length;
    return {
      nodes,
      inputs: this.columns.length,
      flipFlops: 0,
      outputs: observed.length,
      operands: Int32Array.from(this.operands, (literal) =>
        literal < 0 ? 2 * nodes + (literal & 1) : literal,
      ),
      isXor: Uint8Array.from(this.isXor),
      literals: this.program.literals.map((literal) => literal + 2 * offset),
      sites: this.program.sites.map((site) => (site === NO_SITE ? site : site + 8 * offset)),
    };
  }

  private node(a: number, b: number, isXor: number): number {
    this.operands.push(a, b);
    return 2 * (this.isXor.push(isXor) - 1);
  }
}
