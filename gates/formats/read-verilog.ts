import { unique } from '../../support/collections.ts';
import type { Source } from '../../support/diagnostics.ts';
import { Gate, type GateType, type Netlist } from '../netlist/netlist.ts';
import { builtInCell, flipFlop, storageCell } from './built-in-cells.ts';
import { type Cell, type Formula, not, pin, pinsIn } from './cell.ts';
import {
  type Connection,
  flatten,
  type Item,
  LOCAL,
  type Module,
  type ModulePort,
  NeedsSynthesis,
  type ReadOptions,
} from './hierarchy.ts';
import { Scanner } from './scanner.ts';
import { type Bit, fitted, type Range, type Vector, VerilogExpressions } from './verilog-expressions.ts';

const BLANK =
  /\s+|\/\/.*|\/\*[^]*?\*\/|\(\*(?!\))[^]*?\*\)|`(?:timescale|default_nettype|resetall|celldefine|endcelldefine)\b.*/;
const TOKEN =
  /[A-Za-z_$`][\w$]*|\\\S+|(?:\d+[ \t]*)?'[sS]?[bodhBODH][ \t]*[\w?]+|\d[\d_]*(?:\.\d+)?|"[^"\n]*"|\/\*|&&|\|\||~\^|\^~|[<>=!]=|\S/;

const PRIMITIVES = new Map<string, GateType>(
  Object.entries({
    and: Gate.And,
    nand: Gate.Nand,
    or: Gate.Or,
    nor: Gate.Nor,
    xor: Gate.Xor,
    xnor: Gate.Xnor,
    buf: Gate.Buffer,
    not: Gate.Not,
  }),
);
const THREE_STATE = new Map(
  ['bufif0', 'bufif1', 'notif0', 'notif1'].map((name) => [name, threeStateCell(name)]),
);
const DIRECTIONS = ['input', 'output', 'inout'];
const NET_TYPES = ['wire', 'reg', 'logic', 'tri', 'uwire', 'signed', 'supply0', 'supply1'];
const BEHAVIOUR =
  /^(`.*|always_\w+|initial|integer|parameter|localparam|defparam|generate|genvar|function|task|if|for|case|typedef|import|real)$/;
const SWITCH_LEVEL = /^(r?[npc]mos|r?tran(if[01])?|trireg|tri[01]|w(and|or)|pull(up|down))$/;

/** Reads structural Verilog. Throws `NeedsSynthesis` if a module that is used holds anything more. */
export function readVerilog(source: Source, options: ReadOptions = {}): Netlist {
  const scanner = new Scanner(source, BLANK, TOKEN);
  const modules: Module[] = [];
  while (!scanner.at('')) {
    if (/^(`|package$|typedef$|interface$|primitive$)/.test(scanner.token)) {
      throw new NeedsSynthesis({ what: `'${scanner.token}'`, offset: scanner.offset });
    }
    if (!scanner.accept(';')) modules.push(new ModuleReader(scanner).read());
  }
  return flatten(source, modules, options);
}

function threeStateCell(name: string): Cell {
  const formula = name.startsWith('not') ? not(pin('A')) : pin('A');
  return {
    name,
    inputs: ['A', 'E'],
    outputs: [{ name: 'Y', formula, threeState: name.endsWith('1') ? not(pin('E')) : pin('E') }],
  };
}

class ModuleReader {
  private readonly scanner: Scanner;
  private readonly nets: VerilogExpressions;
  private readonly items: Item[] = [];
  private readonly portNames: string[] = [];
  private readonly ports = new Map<string, ModulePort>();
  private name = '';
  private offset = 0;

  constructor(scanner: Scanner) {
    this.scanner = scanner;
    this.nets = new VerilogExpressions(scanner);
  }

  read(): Module {
    const { scanner, items } = this;
    const { offset } = scanner;
    let behaviour: Module['behaviour'];
    scanner.expect('module');
    this.name = this.nets.identifier();
    try {
      this.header();
      while (!scanner.accept('endmodule')) this.item();
    } catch (error) {
      if (!(error instanceof NeedsSynthesis)) throw error;
      behaviour = { what: error.message, offset: error.offset };
      this.skipTo('endmodule');
    }
    const ports = (behaviour ? [] : this.portNames).map(
      (name) =>
        this.ports.get(name) ??
        scanner.refuse(`port '${name}' has no direction`, 'Declare it as an input or an output.', offset),
    );
    return {
      name: this.name,
      offset,
      ports,
      netNames: this.nets.netNames,
      items,
      isBlackBox: items.length === 0 && !behaviour,
      behaviour,
    };
  }

  private skipTo(end: string): void {
    while (!this.scanner.accept(end)) {
      if (this.scanner.next() === '') this.scanner.unexpected(`'${end}'`);
    }
  }

  private header(): void {
    const { scanner, nets } = this;
    if (scanner.at('#')) nets.behaviour('a parameter');
    if (scanner.accept('(') && !scanner.accept(')')) {
      if (DIRECTIONS.includes(scanner.token)) {
        while (!scanner.at(')')) this.portNames.push(...this.declaration());
      } else {
        do {
          this.portNames.push(
            scanner.at('.') || scanner.at('{') ? nets.behaviour('a port expression') : nets.identifier(),
          );
        } while (scanner.accept(','));
      }
      nets.expect(')');
    }
    nets.expect(';');
  }

  private item(): void {
    const { scanner, nets } = this;
    const { token } = scanner;
    this.offset = scanner.offset;
    if (scanner.accept(';')) return;
    if (scanner.accept('specify')) return this.skipTo('endspecify');
    if (scanner.accept('always')) return this.always();
    if (SWITCH_LEVEL.test(token)) return this.switchLevel();
    if (BEHAVIOUR.test(token)) nets.behaviour(`'${token}'`);
    if (token === '' || token === 'module') scanner.unexpected("'endmodule'");
    if (DIRECTIONS.includes(token) || NET_TYPES.includes(token)) this.declaration();
    else if (scanner.accept('assign')) this.assignments();
    else this.instances();
    nets.expect(';');
  }

  /** Up to the end of its list, or in a header up to the next direction. Returns the names. */
  private declaration(): string[] {
    const { scanner, nets } = this;
    const direction = DIRECTIONS.includes(scanner.token)
      ? (scanner.next() as ModulePort['direction'])
      : undefined;
    const types: string[] = [];
    while (NET_TYPES.includes(scanner.token)) types.push(scanner.next());
    const bounds = nets.optionalRange();
    const names: string[] = [];
    do {
      if (direction && DIRECTIONS.includes(scanner.token)) break;
      names.push(nets.identifier());
      this.declareOne(names[names.length - 1], bounds, direction, types);
    } while (scanner.accept(','));
    return names;
  }

  private declareOne(
    name: string,
    bounds: Range | undefined,
    direction: ModulePort['direction'] | undefined,
    types: readonly string[],
  ): void {
    const { scanner, nets } = this;
    const bits = nets.declare(name, bounds);
    if (scanner.at('[')) nets.behaviour('a memory');
    if (direction) this.ports.set(name, { name, direction, nets: bits });
    const supply = types.find((type) => type.startsWith('supply'));
    if (supply) {
      this.assign(
        bits,
        bits.map(() => (supply === 'supply1' ? LOCAL.one : LOCAL.zero)),
      );
    }
    if (!scanner.accept('=')) return;
    const value = nets.expression(bits.length);
    // The first value of a register is left to --init.
    if (!types.includes('reg')) this.assign(bits, value);
  }

  private assignments(): void {
    this.skipDelay();
    do {
      const target = this.target();
      this.nets.expect('=');
      this.assign(target, this.nets.expression(target.length));
    } while (this.scanner.accept(','));
  }

  private target(): readonly number[] {
    const bits = this.nets.expression();
    if (bits.some((bit) => typeof bit !== 'number' || bit < 0)) {
      this.scanner.refuse('this cannot be driven', 'Name a net.', this.offset);
    }
    return bits as number[];
  }

  private assign(targets: readonly number[], value: Vector): void {
    fitted(value, targets.length).forEach((bit, index) => {
      if (typeof bit !== 'number') this.addFormula(bit, targets[index]);
      else if (bit !== LOCAL.open) {
        this.items.push({ kind: 'join', a: targets[index], b: bit, offset: this.offset });
      }
    });
  }

  private addFormula(formula: Formula, output: number): number {
    const inputs = unique(pinsIn(formula));
    const cell = { name: 'assign', inputs, outputs: [{ name: 'out', formula }] };
    this.items.push({ kind: 'cell', cell, nets: [...inputs.map(Number), output], offset: this.offset });
    return output;
  }

  private netOf(bit: Bit): number {
    return typeof bit === 'number'
      ? bit
      : this.addFormula(bit, this.nets.netNames.push(`expression${this.items.length}`) - 1);
  }

  /** Only `always @(posedge clock) q <= d;`, or a block of such assignments. */
  private always(): void {
    const { scanner, nets } = this;
    const plain = (token: string): void => void (scanner.accept(token) || nets.behaviour("'always'"));
    plain('@');
    plain('(');
    const edge = /^(pos|neg)edge$/.test(scanner.token) ? scanner.next() : nets.behaviour("'always'");
    const clock = this.netOf(nets.expression().at(-1) ?? LOCAL.open);
    plain(')');
    const cell = storageCell('always', flipFlop(pin('D'), edge === 'posedge' ? pin('C') : not(pin('C'))));
    const isBlock = scanner.accept('begin');
    do {
      if (BEHAVIOUR.test(scanner.token) || /^(case[xz]|begin|end|:|\$.*)$/.test(scanner.token)) {
        nets.behaviour("'always'");
      }
      const targets = this.target();
      plain('<=');
      this.skipDelay();
      fitted(nets.expression(targets.length), targets.length).forEach((bit, index) => {
        this.items.push({
          kind: 'cell',
          cell,
          nets: [this.netOf(bit), clock, targets[index]],
          offset: this.offset,
        });
      });
      nets.expect(';');
    } while (isBlock && !scanner.accept('end'));
  }

  /** The ISCAS netlists model their `dff` with transistors. */
  private switchLevel(): void {
    const { scanner, nets } = this;
    if (this.name !== 'dff' || this.portNames.join() !== builtInCell('dff')?.pins?.join()) {
      return nets.behaviour(`'${scanner.token}'`);
    }
    this.items.length = 0;
    while (!scanner.at('endmodule') && !scanner.at('')) scanner.next();
  }

  /** Says whether there was a list in brackets, which on an instance holds parameters. */
  private skipDelay(): boolean {
    const { scanner } = this;
    if (!scanner.accept('#')) return false;
    const isList = scanner.next() === '(';
    for (let depth = +isList; depth > 0 && !scanner.at(''); scanner.next()) {
      depth += +scanner.at('(') - +scanner.at(')');
    }
    return isList;
  }

  private instances(): void {
    const { scanner, nets } = this;
    const isEscaped = scanner.token.startsWith('\\');
    const type = nets.identifier();
    const isKeyword = !isEscaped && (PRIMITIVES.has(type) || THREE_STATE.has(type));
    if (this.skipDelay() && !isKeyword) nets.behaviour('a parameter');
    do {
      const name = scanner.at('(') ? `${type}_${this.items.length}` : nets.identifier();
      if (scanner.at('[')) nets.behaviour('an array of instances');
      const connections = this.connections();
      if (isKeyword && connections.every(({ port }) => port === undefined)) {
        this.addPrimitive(type, connections);
      } else this.items.push({ kind: 'instance', type, name, connections, offset: this.offset });
    } while (scanner.accept(','));
  }

  private connections(): Connection[] {
    const { scanner, nets } = this;
    const connections: Connection[] = [];
    const value = (): number[] =>
      scanner.at(')') || scanner.at(',') ? [] : nets.expression().map((bit) => this.netOf(bit));
    nets.expect('(');
    if (scanner.accept(')')) return connections;
    do {
      const port = scanner.accept('.') ? nets.identifier() : undefined;
      if (port !== undefined && !scanner.accept('(')) nets.behaviour('an implicit connection');
      connections.push({ port, nets: value() });
      if (port !== undefined) nets.expect(')');
    } while (scanner.accept(','));
    nets.expect(')');
    return connections;
  }

  /** `buf` and `not` may have several outputs; the others have one, and it comes first. */
  private addPrimitive(name: string, connections: readonly Connection[]): void {
    const { offset } = this;
    const nets = connections.map((connection) => connection.nets.at(-1) ?? LOCAL.open);
    const cell = THREE_STATE.get(name);
    if (cell ? nets.length !== 3 : nets.length < 2) {
      this.scanner.refuse(
        `this ${name} has too few or too many terminals`,
        'Give the output, then the inputs.',
        offset,
      );
    }
    const type = PRIMITIVES.get(name) ?? Gate.Buffer;
    const split = type >= Gate.And ? 1 : nets.length - 1;
    if (cell) this.items.push({ kind: 'cell', cell, nets: [nets[1], nets[2], nets[0]], offset });
    else {
      for (const output of nets.slice(0, split)) {
        this.items.push({ kind: 'gate', type, output, inputs: nets.slice(split), offset });
      }
    }
  }
}
