import { Option } from 'commander';
import { callDesign, DEFAULT_MAX_CYCLES, type Snapshot } from '../../../rtl/design/simulate.ts';
import { writeVcd } from '../../../rtl/design/vcd.ts';
import { fail } from '../../../support/diagnostics.ts';
import { plural } from '../../../support/text.ts';
import { type CommandDefinition, numberOption, seedOption, wrote } from '../command.ts';
import { DESIGN_OPERAND, designOf, type SynthesisFlags, synthesisOptions } from '../design-options.ts';
import { table } from '../terminal.ts';

const command: CommandDefinition<SynthesisFlags & { readonly vcd?: string; readonly maxCycles: number }> = {
  summary: 'simulate one call of a design, cycle by cycle',
  operands: [DESIGN_OPERAND, ['[inputs...]', 'name=value, in decimal or with 0x or 0b']],
  options: [
    new Option('--vcd <file>', 'write every signal as a waveform'),
    numberOption('--max-cycles <n>', 'give up after this many cycles', 1, 1e9).default(DEFAULT_MAX_CYCLES),
    seedOption(),
    ...synthesisOptions(),
  ],
  example: 'kensa run examples/gcd.c a=48 b=36 --vcd gcd.vcd',

  async run([path, ...assignments], flags, session) {
    const inputs = Object.fromEntries(assignments.map(parseAssignment));
    const design = await designOf(path, flags, session);
    const snapshots: Snapshot[] = [];
    const onCycle =
      flags.vcd === undefined ? undefined : (snapshot: Snapshot): unknown => snapshots.push(snapshot);
    const { outputs, cycles } = callDesign(design, inputs, { maxCycles: flags.maxCycles, onCycle });
    session.files.write([[flags.vcd, () => writeVcd(design, snapshots)]]);
    const values = Object.entries(outputs);
    return {
      json: {
        cycles,
        outputs: Object.fromEntries(values.map(([name, value]) => [name, jsonInteger(value)])),
      },
      heading: `${design.name}: done after ${plural(cycles, 'cycle')}`,
      lines: [...table(values.map(([name, value]) => [name, String(value)])), ...wrote([flags.vcd])],
    };
  },
};

function parseAssignment(text: string): [string, bigint] {
  const match = /^(\w+)=(-?)(\d+|0x[\da-f]+|0b[01]+)$/i.exec(text);
  if (!match) fail(`'${text}' does not give an input a value`, 'Write it as a=42, a=-7 or a=0x2a.');
  return [match[1], match[2] ? -BigInt(match[3]) : BigInt(match[3])];
}

/** A string where a JSON number would lose digits. */
function jsonInteger(value: bigint): number | string {
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

export default command;
