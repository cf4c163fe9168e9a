import type { Source } from '../../support/diagnostics.ts';
import type { Netlist } from '../netlist/netlist.ts';
import { builtInCell, flipFlop, storageCell } from './built-in-cells.ts';
import { type CellState, combine, not, pin } from './cell.ts';
import {
  type Connection,
  flatten,
  LOCAL,
  type Module,
  type ModulePort,
  NeedsSynthesis,
  type ReadOptions,
} from './hierarchy.ts';
import { Scanner } from './scanner.ts';
import { formulaOf, type Range, VerilogExpressions } from './verilog-expressions.ts';
import { isPrimitive, VerilogItems } from './verilog-items.ts';

const BLANK =
  /\s+|\/\/.*|\/\*[^]*?\*\/|\(\*(?!\))[^]*?\*\)|`(?:timescale|default_nettype|resetall|celldefine|endcelldefine)\b.*/;
const TOKEN =
  /[A-Za-z_$`][\w$]*|\\\S+|(?:\d+[ \t]*)?'[sS]?[bodhBODH][ \t]*[\w?]+|\d[\d_]*(?:\.\d+)?|"[^"\n]*"|\/\*|&&|\|\||~\^|\^~|[<>=!]=|\S/;

const DIRECTIONS = ['input', 'output', 'inout'];
const NET_TYPES = ['wire', 'reg', 'logic', 'tri', 'tri0', 'tri1', 'uwire', 'signed', 'supply0', 'supply1'];
const BEHAVIOUR =
  /^(`.*|always_\w+|initial|integer|parameter|localparam|defparam|generate|genvar|function|task|if|for|case|typedef|import|real)$/;
const SWITCH_LEVEL = /^(r?[npc]mos|r?tran(if[01])?|trireg|w(and|or))$/;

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

class ModuleReader {
  private readonly scanner: Scanner;
  private readonly nets: VerilogExpressions;
  private readonly items: VerilogItems;
  private readonly portNames: string[] = [];
  private readonly ports = new Map<string, ModulePort>();
  private name = '';

  constructor(scanner: Scanner) {
    this.scanner = scanner;
    this.nets = new VerilogExpressions(scanner);
    this.items = new VerilogItems(scanner, this.nets.netNames);
  }

  read(): Module {
    const { scanner } = this;
    const items = this.items.list;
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
    this.items.offset = scanner.offset;
    if (scanner.accept(';')) return;
    if (scanner.accept('specify')) return this.skipTo('endspecify');
    if (scanner.accept('always')) return this.always();
    if (scanner.accept('always_latch')) return this.latch();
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
      this.items.assign(
        bits,
        bits.map(() => (supply === 'supply1' ? LOCAL.one : LOCAL.zero)),
      );
    }
    const pull = types.find((type) => /^tri[01]$/.test(type));
    if (pull) this.items.pull(bits, +(pull === 'tri1'));
    if (!scanner.accept('=')) return;
    const value = nets.expression(bits.length);
    // The first value of a register is left to --init.
    if (!types.includes('reg')) this.items.assign(bits, value);
  }

  private assignments(): void {
    this.skipDelay();
    do {
      const target = this.target();
      this.nets.expect('=');
      this.items.assign(target, this.nets.expression(target.length));
    } while (this.scanner.accept(','));
  }

  private target(): readonly number[] {
    const bits = this.nets.expression();
    if (bits.some((bit) => typeof bit !== 'number' || bit < 0)) {
      this.scanner.refuse('this cannot be driven', 'Name a net.', this.items.offset);
    }
    return bits as number[];
  }

  /** Only `always @(posedge clock) q <= d;`, a block of such assignments, or `always @* if (open) q = d;`. */
  private always(): void {
    const { scanner, nets } = this;
    this.plain('@');
    if (scanner.accept('*')) return this.latch();
    this.plain('(');
    if (!/^(pos|neg)edge$/.test(scanner.token)) {
      while (!scanner.accept(')')) {
        if (/^(|posedge|negedge|\()$/.test(scanner.next())) nets.behaviour("'always'");
      }
      return this.latch();
    }
    const edge = scanner.next() === 'posedge' ? pin('C') : not(pin('C'));
    const clock = this.items.netOf(nets.expression().at(-1) ?? LOCAL.open);
    this.plain(')');
    const isBlock = scanner.accept('begin');
    do this.store(flipFlop(pin('D'), edge), clock);
    while (isBlock && !scanner.accept('end'));
  }

  private latch(): void {
    const { scanner, nets } = this;
    this.plain('if');
    this.plain('(');
    const test = nets.expression();
    const open = this.items.netOf(test.length === 1 ? test[0] : combine('or', test.map(formulaOf)));
    this.plain(')');
    this.store({ ...flipFlop(pin('D'), pin('C')), kind: 'latch' }, open);
    if (scanner.at('else')) nets.behaviour("'always'");
  }

  private store(state: CellState, trigger: number): void {
    const { scanner, nets } = this;
    if (BEHAVIOUR.test(scanner.token) || /^(case[xz]|begin|end|:|\$.*)$/.test(scanner.token)) {
      nets.behaviour("'always'");
    }
    const targets = this.target();
    if (state.kind !== 'latch' || !scanner.accept('=')) this.plain('<=');
    this.skipDelay();
    this.items.store(storageCell('always', state), targets, nets.expression(targets.length), trigger);
    nets.expect(';');
  }

  private plain(token: string): void {
    if (!this.scanner.accept(token)) this.nets.behaviour("'always'");
  }

  /** The ISCAS netlists model their `dff` with transistors. */
  private switchLevel(): void {
    const { scanner, nets } = this;
    if (this.name !== 'dff' || this.portNames.join() !== builtInCell('dff')?.pins?.join()) {
      return nets.behaviour(`'${scanner.token}'`);
    }
    this.items.list.length = 0;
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
    const isKeyword = !isEscaped && isPrimitive(type);
    if (this.skipDelay() && !isKeyword) nets.behaviour('a parameter');
    do {
      const name = scanner.at('(') ? `${type}_${this.items.list.length}` : nets.identifier();
      if (scanner.at('[')) nets.behaviour('an array of instances');
      const connections = this.connections();
      if (isKeyword && connections.every(({ port }) => port === undefined)) {
        this.items.primitive(type, connections);
      } else this.items.list.push({ kind: 'instance', type, name, connections, offset: this.items.offset });
    } while (scanner.accept(','));
  }

  private connections(): Connection[] {
    const { scanner, nets } = this;
    const connections: Connection[] = [];
    const value = (): number[] =>
      scanner.at(')') || scanner.at(',') ? [] : nets.expression().map((bit) => this.items.netOf(bit));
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
}
