import { fail, positionAt, type Source } from '../../support/diagnostics.ts';
import { runYosys } from '../../support/yosys.ts';
import type { Netlist } from '../netlist/netlist.ts';
import { NeedsSynthesis, type ReadOptions } from './module.ts';
import { readYosysJson } from './read-yosys-json.ts';
import { checkYosysLog, INPUT, refuseByLogs } from './yosys-log.ts';

export interface SynthesisInput extends ReadOptions {
  readonly format: 'verilog' | 'json';
  /** Of the top module, each as `NAME=value`. */
  readonly parameters?: readonly string[];
  /** Verilog that Yosys reads after the source. */
  readonly headers?: string;
  /** Gives the file that a name means in the file `from`. */
  readonly readInclude?: (name: string, from: string) => Source | undefined;
}

const WRAPPER = 'kensa$parameters';
const FLOATING = /'s?[bodh]\s*[\da-fx_]*z|'z/i;
/** Yosys makes a three-state driver only of a choice between a value and Z, so choices are taken apart first. */
const SPLIT_CHOICES = ['techmap t:$pmux t:$mux', 'opt_clean'];
/** The attribute that a design gets if such a driver leads, through an unnamed wire, into another choice. */
const NESTED_Z = 'kensa_nested_z';
const MARK_NESTED_Z = `setattr -mod -set ${NESTED_Z} 1 t:$_TBUF_ %co1:+[Y] w:$* %i %co1:+[A,B] t:$_MUX_ %i %m`;

/**
 * Turns preprocessed Verilog, or Yosys's word-level cells, into gates with Yosys's own `synth`. Instances of what
 * the text does not define pass through it, and are then looked up like those of any netlist.
 */
export async function synthesizeWithYosys(source: Source, options: SynthesisInput): Promise<Netlist> {
  const { format, top, parameters = [], headers = '' } = options;
  const { text, files } = withDataFiles(source, options);
  const wrapper = parameters.length > 0 ? wrapperOf(source, options, files) : '';
  const hasZ = format === 'verilog' && FLOATING.test(text);
  const script = [
    ...elaboration(top, wrapper !== ''),
    'proc',
    'chformal -remove',
    ...(hasZ ? SPLIT_CHOICES : []),
    'tribuf',
    'flatten',
    ...(hasZ ? [MARK_NESTED_Z] : []),
    'synth -flatten -run coarse:fine',
    'synth -run fine:check',
  ];
  const readers =
    format === 'json'
      ? ['read_json']
      : ['', ' -sv']
          .slice(+/\.sv$/i.test(source.file))
          .map((dialect) => `read_verilog -icells -defer${dialect}`);
  const logs: string[] = [];
  for (const reader of readers) {
    const { json, log } = await runYosys([`${reader} ${INPUT}`, ...script], {
      ...files,
      [INPUT]: text + headers + wrapper,
    });
    logs.push(log);
    if (json === undefined) continue;
    checkYosysLog({ json, log }, source, options.warn);
    if (json.includes(NESTED_Z)) {
      options.warn?.({
        message: 'a Z passes through a second choice, which then drives X in its place',
        remedy: "Write each three-state driver as enable ? value : 1'bz.",
      });
    }
    return readResult(json, source, options);
  }
  return refuseByLogs(logs, source);
}

function elaboration(top: string | undefined, isWrapped: boolean): string[] {
  // Yosys can only tell the top module once all have been elaborated.
  if (top === undefined) return ['hierarchy', 'hierarchy -auto-top'];
  if (!isWrapped) return [`hierarchy -top ${scriptName(top)}`];
  return [
    `hierarchy -top ${WRAPPER}`,
    `delete ${WRAPPER}`,
    'hierarchy -auto-top',
    `rename -top ${scriptName(top)}`,
  ];
}

/** A module that instantiates the top one. Yosys's own way to set a parameter would drop its sign. */
function wrapperOf(source: Source, options: SynthesisInput, files: Record<string, string>): string {
  const top = options.top ?? fail('cannot tell which module the parameters are for', 'Name it with --top.');
  const settings = options.parameters!.map((parameter) =>
    parameterSetting(parameter, files, options, source),
  );
  return `\nmodule ${WRAPPER} (input unused); (* keep *) ${scriptName(top)} #(${settings.join(', ')}) top (); endmodule\n`;
}

/** The name goes into a script, in which other characters would mean something. */
function scriptName(name: string): string {
  return /^[\w$]+$/.test(name) ? name : fail(`Yosys cannot be given the name '${name}'`, 'Rename it.');
}

function parameterSetting(
  parameter: string,
  files: Record<string, string>,
  { readInclude }: SynthesisInput,
  source: Source,
): string {
  const [, name, value] = /^(\w+)=(-?\d+|\d*'s?[bodh]\w+|"[\w./+-]*")$/i.exec(parameter) ?? [];
  if (name === undefined) {
    fail(`cannot read the parameter '${parameter}'`, `Write NAME=8, NAME=8'hff or NAME='"text"'.`);
  }
  const file = value.startsWith('"')
    ? dataFile(readInclude?.(value.slice(1, -1), source.file), files)
    : undefined;
  if (!new RegExp(`\\b${name}\\b`).test(source.text)) {
    fail(`there is no parameter '${name}'`, 'Check its name.');
  }
  return `.${name}(${file ?? value})`;
}

/** Adds a file for Yosys, and returns its name in quotes. */
function dataFile(source: Source | undefined, files: Record<string, string>): string | undefined {
  if (!source) return undefined;
  const name = `data${Object.keys(files).length}`;
  files[name] = source.text;
  return `"${name}"`;
}

/** Yosys runs in a folder of its own, so it gets each file that a string of the text names, for `$readmemh`. */
function withDataFiles(
  source: Source,
  { format, readInclude }: SynthesisInput,
): { text: string; files: Record<string, string> } {
  const files: Record<string, string> = {};
  if (format !== 'verilog' || !source.text.includes('$readmem')) return { text: source.text, files };
  const text = source.text.replace(
    /\/\/.*|\/\*[^]*?\*\/|"([^"\n]+)"/g,
    (whole, name: string | undefined, offset: number) =>
      name === undefined
        ? whole
        : (dataFile(readInclude?.(name, positionAt(source, offset).source.file), files) ?? whole),
  );
  return { text, files };
}

function readResult(json: string, source: Source, options: SynthesisInput): Netlist {
  try {
    return readYosysJson(
      { file: `${source.file} (after Yosys)`, text: json },
      { ...options, top: undefined, source },
    );
  } catch (error) {
    if (!(error instanceof NeedsSynthesis)) throw error;
    return fail(
      `Yosys has no gates for ${error.message}`,
      'Write that operation in plainer ones.',
      positionAt(source, error.offset),
    );
  }
}
