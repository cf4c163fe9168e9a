import { maximum, range } from '../../support/collections.ts';
import type { Source } from '../../support/diagnostics.ts';
import {
  type Cell,
  type CellOutput,
  type CellState,
  constant,
  type Formula,
  type Library,
  parseFormula,
  pinsIn,
} from './cell.ts';
import { Scanner } from './scanner.ts';

const BLANK = /\s+|\\[ \t]*\n|\/\*[^]*?\*\/|\/\/.*/;
const TOKEN = /"[^"]*"|\/\*|[(){}:;,]|[^\s(){}:;,"\\]+|\S/;
/** The other groups hold slews, power and layout, and are passed over. */
const WANTED_GROUPS = [
  'library',
  'cell',
  'pin',
  'pg_pin',
  'bus',
  'bundle',
  'type',
  'ff',
  'latch',
  'ff_bank',
  'latch_bank',
  'statetable',
  'timing',
  'cell_rise',
  'cell_fall',
];
const MAX_DEPTH = 50;
const PULLS = ['pull_down', 'pull_up'];
const MAX_BUS_WIDTH = 4096;

interface Group {
  readonly kind: string;
  readonly names: readonly string[];
  readonly attributes: Map<string, string>;
  readonly groups: Group[];
}

/** Reads the cells of a Liberty file. One that cannot be simulated is only refused where it is used. */
export function readLiberty(source: Source): Library {
  const scanner = new Scanner(source, BLANK, TOKEN);
  const root: Group = { kind: '', names: [], attributes: new Map(), groups: [] };
  while (!scanner.at('')) readStatement(scanner, root, 0);
  const groups = root.groups.flatMap((group) => (group.kind === 'library' ? group.groups : group));
  const cells = groups
    .filter(({ kind }) => kind === 'cell')
    .map((group) => new CellReader(group, groups).cell());
  if (cells.length === 0) scanner.refuse('the library has no cells', 'Give a Liberty (.lib) file.', 0);
  return new Map(cells.map((cell) => [cell.name, cell]));
}

function word(scanner: Scanner): string {
  if (!/^(".*"$|[^(){}:;,"])/s.test(scanner.token)) scanner.unexpected('a name or a value');
  return scanner.next().replace(/^"|"$/g, '');
}

function readStatement(scanner: Scanner, parent: Group, depth: number): void {
  if (depth > MAX_DEPTH) {
    scanner.refuse(`groups are nested more than ${MAX_DEPTH} deep`, "Check for a missing '}'.");
  }
  const kind = word(scanner);
  if (scanner.accept(':')) {
    const lineEnd = scanner.source.text.indexOf('\n', scanner.offset);
    const parts = [word(scanner)];
    while (scanner.offset < lineEnd && !/^[;}]?$/.test(scanner.token)) parts.push(scanner.next());
    parent.attributes.set(kind, parts.join(' '));
  } else {
    const names: string[] = [];
    for (scanner.expect('('); !scanner.accept(')');) {
      if (!scanner.accept(',') && !scanner.accept(':')) names.push(word(scanner));
    }
    const group = { kind, names, attributes: new Map(), groups: [] };
    if (scanner.accept('{')) {
      while (!scanner.accept('}')) readStatement(scanner, group, depth + 1);
      if (WANTED_GROUPS.includes(kind)) parent.groups.push(group);
    } else if (kind === 'values') parent.attributes.set(kind, middleOf(middleOf(names).split(',')));
  }
  scanner.accept(';');
}

function middleOf(items: readonly string[]): string {
  return items[(items.length - 1) >> 1] ?? '';
}

/** Of a pin's slowest arc, at the middle of its table of loads and slews. */
function nominalDelay(groups: readonly Group[]): number {
  const tables = groups.flatMap((group) => (group.kind === 'timing' ? group.groups : []));
  return maximum(tables.map(({ attributes }) => Number(attributes.get('values')?.replace('\\', '')) || 0));
}

interface Pin {
  readonly delay: number;
  readonly name: string;
  readonly attributes: ReadonlyMap<string, string>;
}

class CellReader {
  private readonly group: Group;
  private readonly types: readonly Group[];
  private problem: string | undefined;

  constructor(group: Group, siblings: readonly Group[]) {
    this.group = group;
    this.types = group.groups.some(({ kind }) => kind === 'bus')
      ? [...group.groups, ...siblings].filter(({ kind }) => kind === 'type')
      : [];
  }

  cell(): Cell {
    const { names, groups } = this.group;
    const pins = groups.flatMap((group) => this.pinsOf(group));
    const drives = ({ attributes }: Pin): boolean =>
      attributes.get('direction') === 'output' ||
      (attributes.get('direction') === 'inout' && attributes.has('function'));
    const signals = pins.filter(({ attributes }) => attributes.get('direction') !== 'internal');
    const inputs = signals.filter((pin) => !drives(pin)).map(({ name }) => name);
    const outputs = signals.filter(drives).map((pin) => this.output(pin));
    const state = this.state();
    const used = [
      ...outputs.flatMap(({ formula, threeState }) => [formula, threeState]),
      state?.next,
      state?.trigger,
      state?.clear,
      state?.preset,
    ];
    const stray = used.flatMap(pinsIn).find((name) => !inputs.includes(name) && !state?.names.includes(name));
    if (stray !== undefined) this.problem ??= `its function uses '${stray}', which is not an input`;
    const supplies = groups.filter(({ kind }) => kind === 'pg_pin').flatMap((group) => group.names);
    return {
      name: names[0],
      inputs,
      outputs,
      state,
      pins: [...signals.map(({ name }) => name), ...supplies],
      problem: this.problem,
    };
  }

  /** The pins of a bus, leftmost first, take the attributes of the bus and then their own. */
  private pinsOf({ kind, names, attributes, groups }: Group): Pin[] {
    if (kind === 'pin') return names.map((name) => ({ name, attributes, delay: nominalDelay(groups) }));
    if (kind !== 'bus' && kind !== 'bundle') return [];
    const own = groups.flatMap((group) => this.pinsOf(group));
    const type = this.types.find((group) => group.names[0] === attributes.get('bus_type'))?.attributes;
    const [from, to] = ['bit_from', 'bit_to'].map((key) => Number(type?.get(key) ?? 0));
    const bits = range(Math.min(MAX_BUS_WIDTH, Math.abs(from - to) + 1) || 0).map(
      (step) => `${names[0]}[${from + Math.sign(to - from) * step}]`,
    );
    return (type ? bits : own.map(({ name }) => name)).map((name) => ({
      name,
      delay: own.find((pin) => pin.name === name)?.delay || nominalDelay(groups),
      attributes: new Map([...attributes, ...(own.find((pin) => pin.name === name)?.attributes ?? [])]),
    }));
  }

  private output({ name, attributes, delay }: Pin): CellOutput {
    const pull = PULLS.indexOf(attributes.get('driver_type') ?? '');
    if (pull >= 0 && !attributes.has('three_state') && /^[01]?$/.test(attributes.get('function') ?? '')) {
      return { name, formula: constant(pull), isPull: true };
    }
    if (!attributes.has('function')) this.problem ??= `its output '${name}' has no function`;
    return {
      name,
      formula: this.formula(attributes, 'function') ?? constant(2),
      threeState: this.formula(attributes, 'three_state'),
      delay,
    };
  }

  private state(): CellState | undefined {
    const [group, ...more] = this.group.groups.filter(({ kind }) => /^(ff|latch|statetable)/.test(kind));
    if (!group) return undefined;
    const { kind, names, attributes } = group;
    if (more.length > 0 || (kind !== 'ff' && kind !== 'latch')) {
      this.problem = 'it is a state table, or stores several bits';
    }
    const [next, trigger] = (kind === 'ff' ? ['next_state', 'clocked_on'] : ['data_in', 'enable']).map(
      (key) => this.formula(attributes, key),
    );
    return {
      kind: kind === 'ff' ? 'flip-flop' : 'latch',
      names: [names[0], names[1]],
      next: next ?? constant(2),
      trigger,
      clear: this.formula(attributes, 'clear'),
      preset: this.formula(attributes, 'preset'),
      whenBoth: { L: 0, H: 1 }[attributes.get('clear_preset_var1') ?? ''] ?? 2,
    };
  }

  private formula(attributes: ReadonlyMap<string, string>, key: string): Formula | undefined {
    const text = attributes.get(key);
    const formula = text === undefined ? undefined : parseFormula(text);
    if (text !== undefined && !formula) this.problem ??= `its ${key} "${text}" is malformed`;
    return formula;
  }
}
