import { fail, type Source } from '../../support/diagnostics.ts';
import { startOf } from '../../support/text.ts';
import { runYosys } from '../../support/yosys.ts';
import type { Netlist } from '../netlist/netlist.ts';
import type { ReadOptions } from './hierarchy.ts';
import { readYosysJson } from './read-yosys-json.ts';

export interface SynthesisInput extends ReadOptions {
  readonly format: 'verilog' | 'json';
  /** The Liberty files whose cells may be instantiated. */
  readonly liberty?: readonly Source[];
  /** Gives the file that `` `include "name" `` means in the file `from`. */
  readonly readInclude?: (name: string, from: string) => Source | undefined;
}

const MAX_INCLUDES = 1000;

/** Turns behavioural Verilog, or Yosys's word-level cells, into gates with Yosys's own `synth`. */
export async function synthesizeWithYosys(source: Source, options: SynthesisInput): Promise<Netlist> {
  const { format, top, liberty = [] } = options;
  // The name goes into a script, in which other characters would mean something.
  if (top !== undefined && !/^[\w$]+$/.test(top)) {
    fail(`Yosys cannot be given the name '${top}'`, 'Rename the module.');
  }
  const sources = format === 'verilog' ? withIncludes(source, options) : [source];
  const files = Object.fromEntries([
    ...sources.map(({ text }, index) => [`input${index}`, text]),
    ...liberty.map(({ text }, index) => [`library${index}`, text]),
  ]);
  const commands = [
    ...liberty.map((_, index) => `read_liberty -lib -overwrite library${index}`),
    format === 'json'
      ? 'read_json input0'
      : `read_verilog -icells${/\.sv$/i.test(source.file) ? ' -sv' : ''} input0`,
    'proc',
    'tribuf',
    `synth -flatten ${top === undefined ? '-auto-top' : `-top ${top}`}`,
  ];
  const outcome = await runYosys(commands, files);
  if ('log' in outcome) refuse(outcome.log, sources);
  return readYosysJson(
    { file: `${source.file} (after Yosys)`, text: outcome.json },
    { ...options, top: undefined },
  );
}

/** The file and all that it includes, each with its includes renamed to `input` and their place in the list. */
function withIncludes(first: Source, { readInclude }: SynthesisInput): Source[] {
  const sources = [first];
  for (let index = 0; index < Math.min(sources.length, MAX_INCLUDES); index++) {
    const { file, text } = sources[index];
    const renamed = text.replace(/`include\s+"([^"\n]+)"/g, (directive, name: string) => {
      const included = readInclude?.(name, file);
      const known = sources.findIndex((other) => other.file === included?.file);
      return included ? `\`include "input${known >= 0 ? known : sources.push(included) - 1}"` : directive;
    });
    sources[index] = { file, text: renamed };
  }
  return sources;
}

function refuse(log: string, sources: readonly Source[]): never {
  const [, file, line, message] = /(?:input(\d+):(\d+)\S* )?ERROR: (.*)/.exec(log) ?? [];
  const at =
    file === undefined
      ? startOf(sources[0])
      : { source: sources[Number(file)], line: Math.max(1, Number(line)), column: 1 };
  return fail(
    `Yosys cannot synthesise this: ${message ?? log.trim().split('\n').at(-1)}`,
    'Correct the file; for library cells, pass --liberty.',
    at,
  );
}
