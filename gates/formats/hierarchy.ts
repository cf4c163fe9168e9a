import { fail, type Source, type Warn } from '../../support/diagnostics.ts';
import { suggest } from '../../support/names.ts';
import { plural, startOf, stemOf } from '../../support/text.ts';
import type { GateType, Netlist } from '../netlist/netlist.ts';
import { builtInCell } from './built-in-cells.ts';
import type { Cell, Library } from './cell.ts';
import { Draft, UNDRIVEN } from './draft.ts';
import { finish } from './finish.ts';
import { instantiate } from './instantiate.ts';

/** Within a module, these nets are constants, and `OPEN` is no connection. Its own nets count from 0. */
export const LOCAL = { zero: -1, one: -2, unknown: -3, open: -4 } as const;

export interface ModulePort {
  readonly name: string;
  readonly direction: 'input' | 'output' | 'inout';
  /** Leftmost bit first, as are all lists of nets here. */
  readonly nets: readonly number[];
}

export interface Connection {
  /** Absent for a connection by position. */
  readonly port?: string;
  readonly nets: readonly number[];
}

/** `offset` is where an item stands in the source. */
export type Item = { readonly offset: number } & (
  | {
      readonly kind: 'gate';
      readonly type: GateType;
      readonly output: number;
      readonly inputs: readonly number[];
    }
  | { readonly kind: 'join'; readonly a: number; readonly b: number }
  /** `nets` has the cell's inputs, and then its outputs. */
  | {
      readonly kind: 'cell';
      readonly cell: Cell;
      readonly nets: readonly number[];
      readonly initial?: number;
    }
  | {
      readonly kind: 'instance';
      readonly type: string;
      readonly name: string;
      readonly connections: readonly Connection[];
    }
);

export interface Module {
  readonly name: string;
  readonly offset: number;
  readonly ports: readonly ModulePort[];
  readonly netNames: readonly string[];
  readonly items: readonly Item[];
  /** Whether it has ports only. */
  readonly isBlackBox?: boolean;
  /** Where it has something that only Yosys can turn into gates. */
  readonly behaviour?: { readonly what: string; readonly offset: number };
}

export interface ReadOptions {
  readonly top?: string;
  readonly library?: Library;
  readonly warn?: Warn;
}

/** Thrown when a module that is needed is not a netlist yet. */
export class NeedsSynthesis extends Error {
  readonly offset: number;

  constructor({ what, offset }: NonNullable<Module['behaviour']>) {
    super(what);
    this.offset = offset;
  }
}

const MAX_DEPTH = 200;
const MAX_INSTANCES = 20_000_000;

export function flatten(source: Source, modules: readonly Module[], options: ReadOptions): Netlist {
  const flattener = new Flattener(source, modules, options.library);
  const top = findTop(source, modules, options);
  flattener.flattenTop(top);
  return finish(flattener.draft, { name: top.name, dropsSupplies: true, warn: options.warn });
}

function findTop(source: Source, modules: readonly Module[], { top, library }: ReadOptions): Module {
  if (modules.length === 0) {
    fail('the file holds no module', 'Check whether it is a netlist, and whole.', startOf(source));
  }
  if (top !== undefined) {
    return (
      modules.find(({ name }) => name === top) ??
      fail(
        `there is no module '${top}'`,
        suggest(
          top,
          modules.map(({ name }) => name),
        ),
        startOf(source),
      )
    );
  }
  const used = new Set<string>();
  for (const item of modules.flatMap(({ items }) => items)) {
    if (item.kind === 'instance') used.add(item.type);
  }
  const roots = modules.filter(
    ({ name, isBlackBox }) => !used.has(name) && !isBlackBox && !library?.has(name),
  );
  const chosen =
    roots.length <= 1 ? (roots[0] ?? modules[0]) : roots.find(({ name }) => name === stemOf(source.file));
  // The instances inside behavioural code are not known here.
  const behaviour = chosen ? undefined : modules.find((module) => module.behaviour)?.behaviour;
  if (behaviour) throw new NeedsSynthesis(behaviour);
  return (
    chosen ??
    fail(
      'cannot tell which module is the top one',
      `Pass --top with one of: ${roots
        .map(({ name }) => name)
        .slice(0, 20)
        .join(', ')}.`,
      startOf(source),
    )
  );
}

class Flattener {
  readonly draft: Draft;
  private readonly modules = new Map<string, Module>();
  private readonly library: Library | undefined;
  private readonly path: string[] = [];
  /** The types that nothing defines, each with the place of its first use. */
  private readonly missing = new Map<string, number>();
  private readonly sizes = new Map<Module, number>();

  constructor(source: Source, modules: readonly Module[], library: Library | undefined) {
    this.draft = new Draft(source);
    this.library = library;
    for (const module of modules) {
      if (this.modules.has(module.name)) {
        fail(`module '${module.name}' is defined twice`, 'Remove one.', this.draft.at(module.offset));
      }
      this.modules.set(module.name, module);
    }
  }

  flattenTop(top: Module): void {
    const { draft } = this;
    if (this.sizeOf(top) > MAX_INSTANCES) {
      fail(
        `flattened, '${top.name}' has more than ${plural(MAX_INSTANCES, 'part')}`,
        'Choose a part with --top.',
        draft.at(top.offset),
      );
    }
    const nets: number[] = [];
    const netOf = this.netMapper(top, '', nets);
    for (const port of top.ports.filter(({ direction }) => direction === 'input')) {
      for (const net of port.nets) draft.input(netOf(net, top.offset), top.offset);
    }
    this.expand(top, '', nets);
    this.refuseMissing();
    for (const port of top.ports.filter(({ direction }) => direction !== 'input')) {
      this.addOutput(top, port, netOf);
    }
  }

  /** An `inout` counts as an output if anything inside drives it, and otherwise as an input. */
  private addOutput(
    top: Module,
    { name, direction, nets }: ModulePort,
    netOf: (net: number, offset: number) => number,
  ): void {
    const { draft } = this;
    nets.forEach((local, bit) => {
      const net = netOf(local === LOCAL.open ? LOCAL.unknown : local, top.offset);
      const isDriven = (): boolean =>
        draft.types[net] !== UNDRIVEN || draft.buses.has(net) || draft.joins.some(({ a }) => a === net);
      const isInout = direction === 'inout';
      const bitName = top.netNames[local] ?? `${name}[${nets.length - 1 - bit}]`;
      if (isInout && !isDriven()) draft.input(net, top.offset);
      else draft.outputs.push({ net, name: bitName, isInout });
    });
  }

  /** Also refuses a module that contains itself, or that needs synthesis. */
  private sizeOf(module: Module): number {
    if (this.sizes.has(module)) return this.sizes.get(module)!;
    if (module.behaviour) throw new NeedsSynthesis(module.behaviour);
    if (this.path.includes(module.name) || this.path.length > MAX_DEPTH) {
      fail(
        `modules are nested without end: ${[...this.path, module.name].slice(-6).join(' -> ')}`,
        'Remove the instance that repeats.',
        this.draft.at(module.offset),
      );
    }
    this.path.push(module.name);
    let size = module.netNames.length + module.items.length;
    for (const item of module.items) {
      const inner = item.kind === 'instance' ? this.moduleFor(item.type) : undefined;
      if (inner) size += this.sizeOf(inner);
    }
    this.path.pop();
    this.sizes.set(module, size);
    return size;
  }

  /** A library's cell goes before a module of its name, which is only a model of it. */
  private moduleFor(type: string): Module | undefined {
    const module = this.modules.get(type);
    return module?.isBlackBox || this.library?.has(type) ? undefined : module;
  }

  private netMapper(
    { netNames }: Module,
    prefix: string,
    nets: number[],
  ): (net: number, offset: number) => number {
    const { draft } = this;
    return (net, offset) => {
      if (net === LOCAL.open) return draft.net(`${prefix}open`, offset);
      return net < 0
        ? draft.constant(-1 - net, offset)
        : (nets[net] ??= draft.net(prefix + netNames[net], offset));
    };
  }

  /** `nets` has the draft's net for each of the module's own that is bound already. */
  private expand(module: Module, prefix: string, nets: number[]): void {
    const { draft } = this;
    const netOf = this.netMapper(module, prefix, nets);
    for (const item of module.items) {
      const { offset } = item;
      const outer = (locals: readonly number[]): number[] => locals.map((net) => netOf(net, offset));
      if (item.kind === 'gate') {
        draft.drive(netOf(item.output, offset), item.type, outer(item.inputs), offset);
      } else if (item.kind === 'join') {
        draft.joins.push({ a: netOf(item.a, offset), b: netOf(item.b, offset), offset });
      } else if (item.kind === 'instance') this.addInstance(item, prefix, outer);
      else {
        const bound = outer(item.nets);
        const pins = [...item.cell.inputs, ...item.cell.outputs.map(({ name }) => name)];
        const placement = { name: draft.names[bound[bound.length - 1]], offset, initial: item.initial };
        instantiate(draft, item.cell, {
          ...placement,
          nets: new Map(pins.map((name, index) => [name, bound[index]])),
        });
      }
    }
  }

  private addInstance(
    item: Item & { kind: 'instance' },
    prefix: string,
    outer: (locals: readonly number[]) => number[],
  ): void {
    const { type, name, offset } = item;
    const module = this.moduleFor(type);
    if (module) return this.addModule(module, item, `${prefix}${name}.`, outer);
    const cell = this.library?.get(type) ?? builtInCell(type);
    if (!cell) return void this.missing.set(type, this.missing.get(type) ?? offset);
    const pins = cell.pins ?? [...cell.inputs, ...cell.outputs.map((output) => output.name)];
    const nets = new Map<string, number>();
    item.connections.forEach(({ port, nets: locals }, position) => {
      const wide =
        port !== undefined && !pins.includes(port) && pins.filter((pin) => pin.startsWith(`${port}[`));
      const targets = wide && wide.length > 0 ? wide : [pins[this.portIndex(item, pins, port, position)]];
      targets.slice(-locals.length).forEach((pin, index, all) => {
        const local = locals.at(index - all.length) ?? LOCAL.open;
        if (local !== LOCAL.open) nets.set(pin, outer([local])[0]);
      });
    });
    instantiate(this.draft, cell, { name: prefix + name, nets, offset });
  }

  /** A port's net is the very net that it is connected to, lined up at the right. */
  private addModule(
    module: Module,
    item: Item & { kind: 'instance' },
    prefix: string,
    outer: (locals: readonly number[]) => number[],
  ): void {
    const nets: number[] = [];
    const netOf = this.netMapper(module, prefix, nets);
    const names = module.ports.map(({ name }) => name);
    item.connections.forEach(({ port, nets: locals }, position) => {
      const { nets: inner, direction } = module.ports[this.portIndex(item, names, port, position)];
      inner.forEach((local, bit) => {
        const given =
          locals.at(bit - inner.length) ??
          (direction === 'input' && locals.length > 0 ? LOCAL.zero : LOCAL.open);
        if (given === LOCAL.open) return;
        const [net] = outer([given]);
        if (local >= 0 && nets[local] === undefined) nets[local] = net;
        else this.draft.joins.push({ a: net, b: netOf(local, item.offset), offset: item.offset });
      });
    });
    this.expand(module, prefix, nets);
  }

  private portIndex(
    { type, offset }: Item & { kind: 'instance' },
    ports: readonly string[],
    port: string | undefined,
    position: number,
  ): number {
    const index = port === undefined ? position : ports.indexOf(port);
    if (index >= 0 && index < ports.length) return index;
    if (port !== undefined) {
      fail(`'${type}' has no port '${port}'`, suggest(port, ports), this.draft.at(offset));
    }
    return fail(
      `'${type}' has only ${plural(ports.length, 'port')}`,
      `They are ${ports.join(', ')}.`,
      this.draft.at(offset),
    );
  }

  private refuseMissing(): void {
    const [offset] = this.missing.values();
    if (offset === undefined) return;
    const names = [...this.missing.keys()]
      .slice(0, 20)
      .map((type) => (this.modules.has(type) ? `'${type}' (a black box)` : `'${type}'`));
    const remedy = `Pass the library that ${this.missing.size > 1 ? 'has them' : 'has it'} with --liberty, or define ${this.missing.size > 1 ? 'them' : 'it'} in this file.`;
    fail(`nothing says what is inside ${names.join(', ')}`, remedy, this.draft.at(offset));
  }
}
