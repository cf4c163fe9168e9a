import { fail, positionAt, type Source } from '../../support/diagnostics.ts';
import { offsetOfLine, startOf } from '../../support/text.ts';
import { runYosys } from '../../support/yosys.ts';
import type { Netlist } from '../netlist/netlist.ts';
import { NeedsSynthesis, type ReadOptions } from './module.ts';
import { readYosysJson } from './read-yosys-json.ts';

export interface SynthesisInput extends ReadOptions {
  readonly format: 'verilog' | 'json';
  /** Of the top module, each as `NAME=value`. */
  readonly parameters?: readonly string[];
  /** The modules of the text whose inside is not wanted. */
  readonly unopened?: readonly string[];
  /** Gives the file that a name means in the file `from`. */
  readonly readInclude?: (name: string, from: string) => Source | undefined;
}

const INPUT = 'input';

/**
 * Turns preprocessed Verilog, or Yosys's word-level cells, into gates with Yosys's own `synth`. Instances of what
 * the text does not define pass through it, and are then looked up like those of any netlist.
 */
export async function synthesizeWithYosys(source: Source, options: SynthesisInput): Promise<Netlist> {
  const { format, top, parameters = [], unopened = [] } = options;
  const { text, files } = withDataFiles(source, options);
  const settings = parameters.map((parameter) => parameterSetting(parameter, files, options, source));
  const script = [
    ...unopened.map((name) => `delete $abstract\\${scriptName(name)}`),
    // Yosys can only tell the top module once all have been elaborated.
    ...(top === undefined ? ['hierarchy'] : []),
    `hierarchy ${top === undefined ? '-auto-top' : `-top ${scriptName(top)}`} ${settings.join(' ')}`,
    'proc',
    'chformal -remove',
    'tribuf',
    'flatten',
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
    const outcome = await runYosys([`${reader} ${INPUT}`, ...script], { ...files, [INPUT]: text });
    if ('json' in outcome) return readResult(outcome.json, source, options);
    logs.push(outcome.log);
  }
  return refuse(logs, source);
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
  const number = value.startsWith('-') ? `32'sd${BigInt.asUintN(32, BigInt(value))}` : value;
  return `-chparam ${name} ${file ?? number}`;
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
    /\/\/.*|\/\*[^]*?\*\/|"([^"\n]+\.[^"\n]+)"/g,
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

/** Of the attempts, the one that got furthest tells the real cause. */
function refuse(logs: readonly string[], source: Source): never {
  const errors = logs.map((log) => {
    const [, line, message = log.trim().split('\n').at(-1)] =
      new RegExp(`(?:${INPUT}:(\\d+)\\S* )?ERROR: (.*)`).exec(log) ?? [];
    return { line: Number(line ?? Infinity), message, isSyntax: /syntax error/.test(message ?? '') };
  });
  const [{ line, message }] = errors.sort((a, b) => +a.isSyntax - +b.isSyntax || b.line - a.line || 0);
  const at = line > 0 && line < Infinity ? positionAt(source, offsetOfLine(source, line)) : startOf(source);
  return fail(
    `Yosys cannot synthesise this: ${message}`,
    /open file/.test(message ?? '')
      ? 'Put the file beside the source, or name its folder with -I.'
      : 'Correct the text here.',
    at,
  );
}
