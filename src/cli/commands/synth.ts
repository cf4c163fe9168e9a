import { Option } from 'commander';
import { join } from 'node:path';
import { datapathDot, statesDot } from '../../../rtl/design/draw.ts';
import { writeDesign } from '../../../rtl/design/write-yaml.ts';
import { designStats } from '../../../rtl/testability/stats.ts';
import type { ResetStyle } from '../../../rtl/verilog/clocking.ts';
import { writeVerilog } from '../../../rtl/verilog/module.ts';
import { type CommandDefinition, seedOption, wrote } from '../command.ts';
import {
  DESIGN_OPERAND,
  designOf,
  resetOptions,
  type SynthesisFlags,
  synthesisOptions,
} from '../design-options.ts';
import { diagramFile, type DiagramFlags, diagramOptions } from '../diagrams.ts';
import { table } from '../terminal.ts';

const command: CommandDefinition<SynthesisFlags & DiagramFlags & ResetStyle & { readonly output: string }> = {
  summary: 'turn a C function into a design file and Verilog',
  operands: [DESIGN_OPERAND],
  options: [
    new Option('-o, --output <folder>', 'write the files here').makeOptionMandatory(),
    ...resetOptions(),
    ...diagramOptions(),
    seedOption(),
    ...synthesisOptions(),
  ],
  example: 'kensa synth examples/diffeq.c -o out --units mul=2 --binding depth',

  async run(paths, flags, session) {
    const design = await designOf(paths, flags, session);
    const [yaml, verilog] = ['yaml', 'v'].map((extension) =>
      join(flags.output, `${design.name}.${extension}`),
    );
    const json = designStats(design);
    session.files.write([
      [yaml, writeDesign(design)],
      [verilog, writeVerilog(design, flags)],
      await diagramFile(flags.drawDatapath, () => datapathDot(design)),
      await diagramFile(flags.drawStates, () => statesDot(design)),
    ]);
    const rows = table([
      ['states', json.states],
      ['registers', json.registers],
      ['muxes', json.muxes],
      ['units', json.units],
      ['X control values', json.dontCares],
      ['sequential depth', json.sequentialDepth],
      ['gates', json.gates],
    ]);
    return {
      json,
      heading: design.name,
      lines: [...rows, ...wrote([yaml, verilog, flags.drawDatapath, flags.drawStates])],
    };
  },
};

export default command;
