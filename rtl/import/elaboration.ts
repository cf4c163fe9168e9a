import { elaborate } from '../../gates/formats/elaborate.ts';
import { modulesIn, NOTES, type YosysBit, type YosysModule } from '../../gates/formats/read-yosys-json.ts';
import { unitNames, withBlackBoxesApart } from '../../gates/formats/verilog/for-yosys.ts';
import { topOf, type VerilogOptions, withFoundModules } from '../../gates/formats/verilog/load.ts';
import { valueOf } from '../../support/bits.ts';
import { bestBy, cached, range, repeat, unique } from '../../support/collections.ts';
import { fail, type Position, positionAt, type Source } from '../../support/diagnostics.ts';
import { suggest } from '../../support/names.ts';
import { listText, startOf } from '../../support/text.ts';

/** An array of more bits is a RAM, and is bypassed. */
const DEFAULT_ARRAY_BITS = 1024;
/** The attribute of the variables that an `always` block stores, as against their other names. */
export const STORED = 'kensa_stored';

export interface ElaborationOptions extends Pick<
  VerilogOptions,
  'top' | 'parameters' | 'defines' | 'blackBoxes' | 'readInclude' | 'readSystemInclude' | 'warn'
> {
  /** The most bits of an array that is tested as flip-flops. Default 1,024. */
  readonly arrayBits?: number;
}

export type YosysCell = YosysModule['cells'][string] & { readonly name: string };

/** A flat module of Yosys's word-level cells. */
export class Elaboration {
  readonly name: string;
  readonly body: YosysModule;
  readonly cells: readonly YosysCell[];
  private readonly source: Source;
  private readonly lineStarts: number[];
  private readonly positions = new Map<number, Position>();
  private wiresByBit?: Map<YosysBit, string[]>;

  constructor(name: string, body: YosysModule, source: Source) {
    this.name = name;
    this.body = body;
    this.cells = Object.entries(body.cells)
      .map(([own, cell]) => ({ ...cell, name: own }))
      .filter(({ type }) => !NOTES.test(type));
    this.source = source;
    this.lineStarts = [0, 0, ...Array.from(source.text.matchAll(/\n/g), ({ index }) => index + 1)];
  }

  /**
   * The source position of a cell or a wire. Yosys also lists the statements and instances around it, so the shortest
   * span counts.
   */
  positionOf({ attributes }: Pick<YosysCell, 'attributes'>): Position | undefined {
    const spans = Array.from(
      String(attributes.src).matchAll(/\binput:([1-9]\d*)\.(\d+)-(\d+)/g),
      ([, line, column, last]) => ({ line: +line, column: +column, length: +last - +line }),
    );
    const span = bestBy(spans.reverse(), ({ length }) => -length);
    if (!span || span.line >= this.lineStarts.length) return undefined;
    const offset = this.lineStarts[span.line] + span.column - 1;
    return cached(this.positions, offset, () => positionAt(this.source, offset));
  }

  /** The user's wires that carry a bit: the stored variable first, then those nearest the top. */
  wiresOf(bit: YosysBit): string[] {
    const { netnames } = this.body;
    if (!this.wiresByBit) {
      const rank = (name: string): number =>
        name.split('.').length - 1000 * +(STORED in netnames[name].attributes);
      const names = Object.keys(netnames).filter((name) => !netnames[name].hide_name && !name.includes('$'));
      this.wiresByBit = new Map();
      for (const name of names.sort((a, b) => rank(a) - rank(b))) {
        for (const own of unique(netnames[name].bits)) cached(this.wiresByBit, own, () => []).push(name);
      }
    }
    return typeof bit === 'number' ? (this.wiresByBit.get(bit) ?? []) : [];
  }

  /** The name of a bit, for messages. */
  nameOf(bit: YosysBit): string {
    const [name] = this.wiresOf(bit);
    return name ? `'${name}'` : 'a signal without a name';
  }

  refuse(message: string, remedy: string, place: Pick<YosysCell, 'attributes'> = this.body): never {
    return fail(message, remedy, this.positionOf(place) ?? this.positionOf(this.body));
  }
}

/** A parameter of a cell, least significant bit first. An x is 0. */
export function parameterBits({ parameters }: Pick<YosysCell, 'parameters'>, name: string): number[] {
  return [...String(parameters[name])].reverse().map((digit) => +(digit === '1'));
}

export function parameterOf(cell: Pick<YosysCell, 'parameters'>, name: string): number {
  return Number(valueOf(parameterBits(cell, name)));
}

/** With `keepsDontCares`, each x of the source stays. Otherwise it takes the value that needs least logic. */
export async function elaborateModule(
  sources: readonly Source[],
  options: ElaborationOptions,
  keepsDontCares = false,
): Promise<Elaboration> {
  const { source: whole, file } = withFoundModules(sources, options);
  const { blackBoxes = [], arrayBits = DEFAULT_ARRAY_BITS } = options;
  const { top, roots } = topOf(whole, file, options);
  const modules = unitNames(whole);
  if (modules.length === 0) {
    fail('there is no module here', 'Check whether the file is whole.', startOf(whole));
  }
  if (top === undefined) {
    fail(
      `cannot tell the top module, of ${listText(roots.length > 0 ? roots : modules)}`,
      'Choose with --top.',
    );
  }
  if (!modules.includes(top)) fail(`there is no module '${top}'`, suggest(top, modules));
  const empty = file.modules.flatMap(({ name, isBlackBox }) => (isBlackBox ? name : []));
  const { source, boxes } = withBlackBoxesApart(
    whole,
    (name) => name !== top && [...blackBoxes, ...empty].includes(name),
  );
  const passes = wordLevelPasses(arrayBits, keepsDontCares);
  const json = await elaborate(source, { ...options, top, boxes, format: 'verilog' }, passes);
  return new Elaboration(top, modulesIn(json)[top], source);
}

/** The word-level half of Yosys's `synth`, so that the design is as small as the user's own synthesis makes it. */
function wordLevelPasses(arrayBits: number, keepsDontCares: boolean): string[] {
  const opt = keepsDontCares ? 'opt -keepdc' : 'opt -mux_undef -undriven';
  return [
    `setattr -set ${STORED} 1 t:$*dff* t:$*latch* %u %co:+[Q] w:* %i`,
    'setattr -mod -unset keep_hierarchy',
    'setattr -unset keep_hierarchy',
    'flatten',
    'tribuf -logic',
    'opt_expr -keepdc',
    'opt_clean',
    'check',
    `${opt} -nodffe -nosdff`,
    'memory_collect',
    ...(arrayBits > 0 ? [`memory_map ${smallArrays(arrayBits)}`] : []),
    opt,
    'wreduce -keepdc',
    'peepopt',
    'opt_clean',
    // A divider becomes its rows.
    ...repeat('techmap -max_iter 1 t:$div t:$mod t:$__div_mod*', 3),
    'chtype -map $shiftx $shift',
    ...(keepsDontCares ? [] : ['share', 'opt_share', `${opt} -fine`, 'wreduce', 'setundef -zero -undriven']),
    'opt_clean',
  ];
}

/** A Yosys selection of the written arrays of at most `bits` bits. Its syntax cannot multiply width by depth. */
function smallArrays(bits: number): string {
  const sizes = unique(range(bits).map((width) => Math.floor(bits / (width + 1))));
  const shapes = sizes.map((size) => `r:SIZE<=${size} r:WIDTH<=${Math.floor(bits / size)} %i`);
  return `${shapes.join(' ')} %% r:WR_PORTS>0 %i`;
}
