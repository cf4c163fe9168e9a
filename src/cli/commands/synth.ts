import { Option } from 'commander';
import { join } from 'node:path';
import { countGates } from '../../../gates/netlist/netlist.ts';
import { countDontCares } from '../../../rtl/design/control-table.ts';
import { elementsOfKind } from '../../../rtl/design/design.ts';
import { datapathDot, statesDot } from '../../../rtl/design/draw.ts';
import { writeDesign } from '../../../rtl/design/write-yaml.ts';
import { lowerDesign } from '../../../rtl/lower/lower.ts';
import { sequentialDepth } from '../../../rtl/testability/depth.ts';
import { writeVerilog } from '../../../rtl/verilog/module.ts';
import { type CommandDefinition, seedOption, wrote } from '../command.ts';
import { DESIGN_OPERAND, designOf, type SynthesisFlags, synthesisOptions } from '../design-options.ts';
import { diagramFile, type DiagramFlags, diagramOptions } from '../diagrams.ts';
import { table } from '../terminal.ts';

const command: CommandDefinition<SynthesisFlags & DiagramFlags & { readonly output: string }> = {
  summary: 'turn a C function into a design file and Verilog',
  operands: [DESIGN_OPERAND],
  options: [
    new Option('-o, --output <folder>', 'where the files go').makeOptionMandatory(),
    ...diagramOptions(),
    seedOption(),
    ...synthesisOptions(),
  ],
  example: 'kensa synth examples/diffeq.c -o out --units mul=2 --binding depth',

  async run([path], flags, session) {
    const design = await designOf(path, flags, session);
    const [yaml, verilog] = ['yaml', 'v'].map((extension) =>
      join(flags.output, `${design.name}.${extension}`),
    );
    const json = {
      name: design.name,
      states: design.controller.states.length,
      registers: elementsOfKind(design, 'register').length,
      muxes: elementsOfKind(design, 'mux').length,
      units: elementsOfKind(design, 'unit').length,
      dontCares: countDontCares(design),
      sequentialDepth: sequentialDepth(design),
      gates: countGates(lowerDesign(design)),
    };
    session.files.write([
      [yaml, writeDesign(design)],
      [verilog, writeVerilog(design)],
      await diagramFile(flags.datapath, () => datapathDot(design)),
      await diagramFile(flags.states, () => statesDot(design)),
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
      lines: [...rows, ...wrote([yaml, verilog, flags.datapath, flags.states])],
    };
  },
};

export default command;
